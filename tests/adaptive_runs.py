"""Problems and a driver shared by the tests of the adaptive method."""

import math
import zlib

import numpy as np

from seadecc_asktell import Optimizer


def rotated_groups(size, group_size, count, seed=0, condition=1e3):
    """A function on [-5, 5]^size that is 0 at its minimum, and its true groups."""
    rng = np.random.default_rng(seed)
    order = rng.permutation(size)
    groups, singles = order[: count * group_size].reshape(count, -1), order[count * group_size :]
    rotations = np.linalg.qr(rng.standard_normal((count, group_size, group_size)))[0]
    weights, optimum = np.geomspace(1, condition, group_size), rng.uniform(-4, 4, size)

    def function(x):
        z = x - optimum
        turned = np.einsum("kij,kj->ki", rotations, z[groups])
        return float((turned**2 @ weights).sum() + z[singles] @ z[singles])

    return function, [*groups.tolist(), *([single] for single in singles.tolist())]


def box(size):
    return [(-5, 5)] * size


def as_sets(groups):
    return {frozenset(group) for group in groups}


def unreliable(function, rate=0.05, edge=4.5):
    """Fails at a fixed share of points, and wherever a variable is beyond `edge`."""

    def evaluate(x):
        fails = zlib.crc32(x.tobytes()) < rate * 2**32 or np.abs(x).max() > edge
        return math.nan if fails else function(x)

    return evaluate


def run(function, bounds, budget, batch=1, seed=1, **options):
    optimizer = Optimizer(bounds, budget, seed=seed, **options)
    while not optimizer.done:
        for trial in optimizer.ask(batch):
            result = function(trial.x)
            optimizer.tell(trial.id, *(result if isinstance(result, tuple) else (result,)))
    assert not any("bug" in note for note in optimizer.notes)
    return optimizer
