"""The search along a front, on problems whose fronts are known."""

import moocore
import numpy as np
import pytest

from benchmarks.runs import drive
from seadecc_asktell import Choice, Integer, Optimizer, Real
from seadecc_asktell.search.adaptive.trust_region import composite

SIZE = 8
BOX = [(0, 1)] * SIZE
PLACES = np.linspace(0, 1, 2001)
SHAPES = {
    "convex": lambda t: (1 - t) ** 3,
    "concave": lambda t: 1 - t**3,
    "broken": lambda t: 1 - t + 0.15 * np.sin(6 * np.pi * t),
}


def distance(x):
    """From the set of best designs, which curves through the box."""
    return ((x[1:] - 0.2 - 0.5 * x[0] ** 2) ** 2).sum()


def curve(shape, units=(1, 1)):
    return lambda x: {"a": units[0] * x[0], "b": units[1] * (SHAPES[shape](x[0]) + distance(x))}


def front_of(simulate, budget, workers=1, variables=BOX, stop=None, objective=("a", "b"), **options):
    def answer(trial):
        if (outputs := simulate(trial.x)) is None:
            optimizer.fail(trial.id, "crashed")
        else:
            optimizer.tell(trial.id, outputs)

    with Optimizer(variables, budget, seed=1, objective=list(objective), **options) as optimizer:
        if stop is None:
            drive(optimizer, answer, workers, 1)
        for _ in range(stop or 0):
            answer(*optimizer.ask())
        return np.array([design.values for design in optimizer.front])


def missed(front, truth):
    truth = moocore.filter_dominated(truth)
    corner = truth.max(axis=0) + 0.1 * np.ptp(truth, axis=0)
    return 1 - moocore.hypervolume(front, ref=corner) / moocore.hypervolume(truth, ref=corner)


def true_curve(shape, first=0.0, last=1.0):
    places = first + (last - first) * PLACES
    return np.column_stack([places, SHAPES[shape](places)])


@pytest.mark.parametrize("shape", SHAPES)
@pytest.mark.parametrize("workers", [1, 16])
def test_it_follows_each_shape_of_front(shape, workers):
    assert missed(front_of(curve(shape), 400, workers), true_curve(shape)) < 0.05  # a lost piece: 0.09


def test_units_need_no_weights():
    units = np.array([1e-9, 1e7])
    assert missed(front_of(curve("convex", units), 300) / units, true_curve("convex")) < 0.03


def test_a_run_that_is_stopped_early_has_a_spread_out_front():
    front = front_of(curve("convex"), 5000, stop=120)
    assert missed(front, true_curve("convex")) < 0.1
    assert np.diff([0, *front[:, 0], 1]).max() < 0.25


@pytest.mark.parametrize("count", [3, 4])
def test_it_covers_a_surface_up_to_its_rim(count):
    corners = 0.2 + 0.6 * np.eye(count, SIZE)
    names = "abcd"[:count]
    designs = np.random.default_rng(0).dirichlet(np.full(count, 0.6), 1000) @ corners
    truth = ((designs[:, np.newaxis] - corners) ** 2).sum(axis=2)
    front = front_of(
        lambda x: dict(zip(names, ((x - corners) ** 2).sum(axis=1), strict=True)), 400, objective=names
    )
    assert missed(front, truth) < 0.08
    assert front.min(axis=0).max() < 0.01


def test_limits_rules_and_failures_from_a_start_that_is_not_feasible():
    crashes = np.random.default_rng(0)

    def simulate(x):
        return None if crashes.random() < 0.1 else curve("concave")(x) | {"room": 0.001 - distance(x)}

    variables = {f"x{i}": (0, 1) for i in range(SIZE)}
    front = front_of(simulate, 400, variables=variables, limits=["room >= 0"], rules=["x0 <= 0.8"])
    assert front[:, 0].max() <= 0.8
    assert missed(front, true_curve("concave", last=0.8)) < 0.05


def test_each_material_has_its_part_of_the_front():
    variables = {"size": Real(0.1, 10, log=True), "ribs": Integer(0, 9), "material": Choice(["a", "b", "c"])}
    fixed_costs, stiffnesses = np.array([0, 2, 5]), np.array([1, 3, 12])

    def simulate(x):
        size, ribs, material = x[0], x[1], int(x[2])
        return {
            "a": size + fixed_costs[material] + (ribs - 6) ** 2,
            "b": 1 / (1 + size * stiffnesses[material]),
        }

    truth = [
        list(simulate([size, 6, kind]).values()) for size in np.geomspace(0.1, 10, 500) for kind in range(3)
    ]
    assert missed(front_of(simulate, 200, variables=variables), np.array(truth)) < 0.02


def test_bounds_that_only_say_that_there_are_none():
    def simulate(x):
        return {"a": ((x - 3) ** 2).sum(), "b": ((x + 40) ** 2).sum()}

    truth = 3 * 43**2 * np.column_stack([PLACES**2, (1 - PLACES) ** 2])
    assert missed(front_of(simulate, 400, variables=[(-1e9, 1e9)] * 3), truth) < 0.03


def test_outputs_too_many_to_model_each(monkeypatch):
    monkeypatch.setattr(composite, "MAX_JACOBIAN", 5 * SIZE)

    def simulate(x):
        return curve("convex")(x) | {"g": x[0] - np.linspace(0.7, 2, 30)}

    front = front_of(simulate, 250, limits=["g <= 0"])
    assert missed(front, true_curve("convex", last=0.7)) < 0.03
