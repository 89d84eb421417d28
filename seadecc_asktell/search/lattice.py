"""The points that a space allows: inside the bounds, and whole in the integer variables."""

from __future__ import annotations

import hashlib
import itertools
import math
from collections.abc import Iterator

import numpy as np

from .contract import Space, Vector

_RANDOM_TRIES = 200
_CONTINUOUS_STEP = 1e-3  # of a variable's range


def snap(space: Space, x: Vector, *, rounding: bool = True) -> Vector:
    """The nearest allowed point, as a new array."""
    inside = np.minimum(np.maximum(x, space.lower), space.upper)
    return np.where(space.integer, np.rint(inside) + 0.0, inside) if rounding else inside


def fingerprint(x: Vector) -> int:
    """The same for equal points. Adding zero turns -0.0 into 0.0."""
    return int.from_bytes(hashlib.sha256((x + 0.0).tobytes()).digest()[:8], "little")


def point_count(space: Space) -> float:
    """Infinite unless a run could visit them all."""
    if not space.integer.all() or space.size > 64:
        return math.inf
    return math.prod((space.upper - space.lower + 1).tolist())


def neighbours(space: Space, x: Vector, rng: np.random.Generator) -> Iterator[Vector]:
    """Allowed points ever further from `x`. In an all-integer space, every point comes in the end."""
    spans = space.upper - space.lower
    unit = np.where(space.integer, 1.0, _CONTINUOUS_STEP * spans)
    for attempt in range(_RANDOM_TRIES) if space.integer.all() else itertools.count():
        reach = 1 + attempt // 10
        count = min(space.size, int(rng.integers(1, reach + 1)))
        chosen = rng.choice(space.size, count, replace=False)
        moved = x.copy()
        moved[chosen] += unit[chosen] * rng.uniform(-reach - 0.5, reach + 0.5, len(chosen))
        yield snap(space, moved)
    while True:
        x = _successor(space, x)
        yield x


def _successor(space: Space, x: Vector) -> Vector:
    """Counts like an odometer, and wraps around."""
    following = x.copy()
    for i in range(space.size):
        if following[i] < space.upper[i]:
            following[i] += 1
            break
        following[i] = space.lower[i]
    return following
