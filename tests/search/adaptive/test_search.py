import itertools

import numpy as np
import pytest
from adaptive_runs import as_sets, box, rotated_groups, run, unreliable

from benchmarks import problems
from benchmarks.adaptive_runs import optimise, with_failures
from seadecc_asktell import Optimizer


def test_rotated_groups_are_solved():
    function, _ = rotated_groups(60, 10, 5)
    assert run(function, box(60), 1800).best.value < 1e-3


def test_groups_are_solved_through_six_digits():
    results = []
    for seed in range(1, 4):
        function, _ = rotated_groups(200, 10, 10, seed)
        results.append(run(lambda x, f=function: float(f"{f(x):.6g}"), box(200), 6000, seed=seed).best.value)
    assert np.median(results) < 1e-3


def test_groups_are_solved_through_four_digits():
    """The separate squares are hidden by the rounding at first, and the groups' weak curvatures for long."""
    function, groups = rotated_groups(60, 10, 3, seed=1)
    optimizer = run(lambda x: float(f"{function(x):.4g}"), box(60), 1500)
    assert as_sets(optimizer.groups) == as_sets(groups)
    assert optimizer.best.value < 0.1


@pytest.mark.parametrize(("kind", "factor"), [("rugged_triples", 0.5), ("makespan", 0.7)])
def test_ripples_and_kinks_are_smoothed_out_by_wide_steps(kind, factor):
    def median_result(without):
        return np.median(
            [optimise(kind, k, None, 30, f"ours without {without}", k)["value"] for k in range(3)]
        )

    assert median_result("") < factor * median_result("trend")


def test_pieces_of_a_kinked_chain_are_not_taken_for_groups():
    problem = problems.problem("kinked_chain", 2)
    assert len(run(problem, problem.bounds, 2400).groups) == 1


def test_a_budget_below_the_dimension_still_gains():
    function, _ = rotated_groups(500, 10, 5)
    assert run(function, box(500), 250).best.value < 0.5 * function(np.zeros(500))


def test_separable_valleys_are_searched_globally():
    optimum = np.random.default_rng(0).uniform(-4, 4, 20)

    def rastrigin(x):
        return ((x - optimum) ** 2 + 10 * (1 - np.cos(2 * np.pi * (x - optimum)))).sum()

    assert run(rastrigin, box(20), 2500).best.value < 5


def test_the_surrogate_helps_in_small_rugged_groups():
    def median_result(without):
        results = []
        for seed in range(5):
            bowl, _ = rotated_groups(4, 4, 1, seed, condition=3)

            def ripples(x, bowl=bowl):
                return sum(np.sqrt(bowl(part)) + np.sin(4 * bowl(part)) ** 2 for part in x.reshape(-1, 4))

            options = {"without": f"newton {without}"}  # or DE may hardly get a turn
            groups = np.arange(12).reshape(3, 4).tolist()
            results.append(run(ripples, box(12), 600, groups=groups, method_options=options).best.value)
        return np.median(results)

    assert median_result("") < 0.8 * median_result("surrogate")


def test_a_minimum_on_the_bounds_is_reached():
    function, _ = rotated_groups(20, 10, 1, condition=10)
    optimizer = run(lambda x: function(x / 100) + 1000 * x.sum(), box(20), 600)
    assert optimizer.best.x == pytest.approx(np.full(20, -5.0), abs=1e-6)


def test_an_active_constraint_is_followed():
    weights = np.linspace(1, 5, 40)
    optimizer = run(lambda x: (weights @ (1 / x), [x.sum() - 20]), [(0.05, 2)] * 40, 1200)
    assert optimizer.best.value == pytest.approx(np.sqrt(weights).sum() ** 2 / 20, rel=1e-3)


def test_a_warm_start_without_constraints_does_not_pass_for_feasible():
    optimizer = Optimizer(box(5), 300, seed=1)
    optimizer.add(np.zeros(5), 0.0)
    while not optimizer.done:
        (trial,) = optimizer.ask()
        optimizer.tell(trial.id, trial.x @ trial.x, [5 - trial.x.sum()])
    feasible = [row["value"] for row in optimizer.history() if row["x"].sum() >= 5]
    assert min(feasible) == pytest.approx(5, rel=0.02)


def test_integers_reach_their_exact_optimum():
    optimum = np.random.default_rng(0).integers(-4, 5, 30)

    def coupled(x):
        return (x - optimum) @ (x - optimum) + 0.3 * (np.diff(x - optimum) ** 2).sum()

    assert run(coupled, box(30), 900, integers=range(30)).best.value == 0


def test_failures_cost_little():
    function, _ = rotated_groups(60, 10, 5)
    clean = run(function, box(60), 900).best.value
    troubled = run(unreliable(function), box(60), 1170)
    assert troubled.best.value <= clean
    assert 0.03 < troubled.failed / troubled.evaluations < 0.15


@pytest.mark.parametrize("seed", [1, 2, 3])
def test_no_gradient_is_taken_about_a_point_that_fails(seed):
    problem = problems.problem("rosenbrock_chain", seed)
    optimizer = run(with_failures(problem, problem.bounds), problem.bounds, 700, seed=seed)
    statuses = "".join(row["status"][0] for row in optimizer.history(with_points=False))
    assert optimizer.failed > 20
    assert "f" * 12 not in statuses


def test_a_spell_of_failures_does_not_end_the_search_by_groups():
    function, _ = rotated_groups(120, 5, 24)
    calls = itertools.count()
    optimizer = run(lambda x: np.nan if 1500 < next(calls) < 1540 else function(x), box(120), 1700)
    assert optimizer.failed == 39
    assert any(row["group"] >= 0 for row in optimizer.history(with_points=False)[-50:])


def test_it_works_up_to_the_edge_of_a_failing_region():
    def downhill_into_it(x):
        return ((x - 6) ** 2).sum() + 0.1 * x.sum() ** 2 / len(x)

    optimizer = run(unreliable(downhill_into_it, rate=0, edge=4), box(20), 1000)
    start, corner = (downhill_into_it(np.full(20, value)) for value in (0.0, 4.0))
    assert start - optimizer.best.value > 0.95 * (start - corner)
    assert optimizer.failed < 500


def test_a_start_that_fails_is_left():
    optimizer = run(lambda x: np.nan if x[0] < 1 else ((x - 2) ** 2).sum(), box(10), 400)
    assert optimizer.best.value < 1e-3


def test_noise_is_averaged_out_and_reported():
    function, _ = rotated_groups(30, 10, 3, condition=10)
    rng, start = np.random.default_rng(0), function(np.zeros(30))
    optimizer = run(lambda x: function(x) + rng.normal(0, 0.03 * start), box(30), 2000)
    assert function(optimizer.best.x) < 0.06 * start
    assert any("No structure" in note for note in optimizer.notes)


def test_one_lucky_value_is_not_chased():
    function, _ = rotated_groups(20, 10, 2, condition=10)
    rng, start, calls = np.random.default_rng(0), function(np.zeros(20)), iter(range(10**6))

    def lucky_once(x):
        return function(x) + rng.normal(0, 0.01 * start) - 2 * start * (next(calls) == 60)

    last_points = [row["x"] for row in run(lucky_once, box(20), 1200).history()[-30:]]
    assert np.median([function(x) for x in last_points]) < 0.05 * start


def test_a_warm_start_is_searched_from():
    function, _ = rotated_groups(40, 10, 4)
    good = run(function, box(40), 700).best
    optimizer = Optimizer(box(40), 90, seed=2)
    optimizer.add(good.x, good.value)
    while not optimizer.done:
        (trial,) = optimizer.ask()
        optimizer.tell(trial.id, function(trial.x))
    distances = [np.linalg.norm(row["x"] - good.x) for row in optimizer.history()[-50:]]
    assert np.median(distances) < 0.5 * np.linalg.norm(good.x)


def test_ask_never_waits_and_a_straggler_stalls_nothing():
    function, _ = rotated_groups(40, 10, 3)
    optimizer, rng, flying, lost = Optimizer(box(40), 4000, seed=1), np.random.default_rng(0), [], []
    while (left := 4000 - optimizer.evaluations - len(flying) - len(lost)) > 0:
        wanted = min(16 - len(flying), left)
        trials = optimizer.ask(wanted)
        assert len(trials) == wanted
        flying += trials
        trial = flying.pop(rng.integers(len(flying)))
        if trial.id % 97 == 0:
            lost.append(trial)
        else:
            optimizer.tell(trial.id, function(trial.x))
    assert optimizer.best.value < 1e-4 * function(np.zeros(40))
    for trial in lost:
        optimizer.tell(trial.id, function(trial.x))
    assert optimizer.evaluations == 4000 - len(flying)


@pytest.mark.parametrize("batch", [8, 500])
def test_wide_batches_hold_distinct_points(batch):
    function, _ = rotated_groups(30, 10, 2)
    history = run(function, box(30), 2000, batch=batch).history()
    assert len({row["x"].tobytes() for row in history}) == 2000
