import numpy as np
import pytest

from benchmarks import adaptive_runs, problems
from benchmarks.adaptive import paired
from benchmarks.peers import PEERS


@pytest.mark.parametrize("kind", problems.KINDS)
def test_each_problem_is_lowest_at_its_optimum(kind):
    problem = problems.problem(kind, 0)
    assert problem(problem.optimum) == pytest.approx(problem.lowest)
    assert problem(problem.bounds.mean(axis=1)) > problem.lowest + 1


@pytest.mark.parametrize("side", [*PEERS, "ours", "ours without newton"])
def test_every_side_improves_on_the_centre(side):
    if side.endswith("cma"):
        pytest.importorskip("cma")
    problem = problems.problem("powers", 0)
    row = adaptive_runs.optimise("powers", 0, None, 10, side, seed=1)
    assert 0 <= row["value"] < problem(problem.bounds.mean(axis=1)) - problem.lowest


def test_failures_cost_some_evaluations():
    assert 1 < adaptive_runs.cost_of_failures("scaled_bowl", 0, seeds=3)["cost"] < 1.5


def test_a_paired_score_has_the_standard_error_of_its_logarithms():
    logs = np.array([[0.0, 1.0], [0.5, 1.5]])
    assert paired(3 * np.exp(logs), np.full((2, 2), 3.0)) == "2.12 ± 35%"


def test_sixty_four_workers_are_kept_busy():
    assert adaptive_runs.optimise_in_parallel("f4", 100, 70, 64, seed=1)["busy"] >= 0.95
