import numpy as np
import pytest

from seadecc_asktell.search.adaptive.coevolution.context import ContextVector
from seadecc_asktell.search.adaptive.coevolution.fitness import Fitness
from seadecc_asktell.search.adaptive.coevolution.solvers.finite_differences import Stencil
from seadecc_asktell.search.adaptive.coevolution.solvers.job import Environment, Job
from seadecc_asktell.search.adaptive.coevolution.solvers.lbfgs import LimitedMemoryBfgs, compact_product
from seadecc_asktell.search.adaptive.coevolution.solvers.line_search import LineSearch
from seadecc_asktell.search.adaptive.measurement.coordinates import UnitBox
from seadecc_asktell.search.adaptive.measurement.precision import Precision
from seadecc_asktell.search.contract import Outcome, Space

N = 7
RNG = np.random.default_rng(0)
ROOT = RNG.standard_normal((N, N))
HESSIAN, GRADIENT, STEPS = ROOT @ ROOT.T + np.eye(N), RNG.standard_normal(N), RNG.uniform(0.01, 0.1, N)


@pytest.mark.parametrize("pairs", [1, 4, 12])
def test_the_compact_product_is_the_dense_bfgs_recursion(pairs):
    rng = np.random.default_rng(pairs)
    S, h0 = rng.standard_normal((pairs, N)), rng.uniform(0.1, 2, N)
    Y = S @ HESSIAN + 0.3 * rng.standard_normal((pairs, N))
    H = np.diag(h0)
    for s, y in zip(S, Y, strict=True):
        V = np.eye(N) - np.outer(y, s) / (s @ y)
        H = V.T @ H @ V + np.outer(s, s) / (s @ y)
    norms = np.sqrt((S * Y).sum(axis=1, keepdims=True))
    assert compact_product(S / norms, Y / norms, h0, GRADIENT) == pytest.approx(H @ GRADIENT)


def test_conjugate_steps_give_the_newton_step_on_the_free_variables():
    free, bfgs = np.arange(N) != 2, LimitedMemoryBfgs()
    reduced = HESSIAN[np.ix_(free, free)]
    for s in np.insert(np.linalg.eigh(reduced)[1].T, 2, 0, axis=1):
        bfgs.update(s, HESSIAN @ s)
    bfgs.update(GRADIENT, -GRADIENT)  # negative curvature, to be ignored
    newton = np.insert(np.linalg.solve(reduced, GRADIENT[free]), 2, 0)
    assert bfgs.solve(GRADIENT, 1.0 * free, 1.0) == pytest.approx(newton)


def derivatives(is_central, curvatures=None, fails=lambda x: False):
    """At the centre of a quadratic. Also returns the signed steps."""
    space, centre = Space(-np.ones(N), np.ones(N), np.zeros(N), np.zeros(N, bool)), Outcome(3.0)
    context = ContextVector.at(np.zeros(N), centre, Fitness())
    env = Environment(UnitBox.around(space), context, Precision(), np.random.default_rng(1))
    job = Job(context.current)
    stencil = Stencil.open(job, np.arange(N), np.zeros(N), STEPS, is_central, env)
    while job.waiting:
        points = map(job.point, range(len(job.moves)))
        job.outcomes = [
            Outcome(np.nan if fails(x) else 3 + GRADIENT @ x + x @ HESSIAN @ x / 2) for x in points
        ]
        job.waiting = 0
        stencil.extend(job, env)
    return *stencil.derivatives(job, centre, curvatures), stencil.steps


def test_central_differences_are_exact_on_a_quadratic():
    gradient, curvatures, _ = derivatives(is_central=True)
    assert gradient == pytest.approx(GRADIENT)
    assert curvatures == pytest.approx(np.diag(HESSIAN))


def test_forward_differences_have_the_textbook_bias_unless_the_curvature_is_known():
    gradient, _, steps = derivatives(is_central=False)
    assert gradient == pytest.approx(GRADIENT + np.diag(HESSIAN) * steps / 2)
    assert derivatives(False, np.diag(HESSIAN))[0] == pytest.approx(GRADIENT)


def test_a_probe_that_fails_is_replaced_from_the_other_side():
    gradient, _, steps = derivatives(False, np.diag(HESSIAN), fails=lambda x: x.max() > 0)
    assert (steps > 0).any()
    assert gradient == pytest.approx(GRADIENT)


@pytest.mark.parametrize("first", [0.05, 1.0, 30.0])
def test_the_line_search_finds_the_minimum_of_a_parabola(first):
    search, changes = LineSearch.along(slope=-4.0, size=50, workers=1, error=0.0), []
    alphas = search.begin(first)
    while alphas:
        changes += [(alpha - 2) ** 2 - 4 for alpha in alphas]
        alphas = search.proceed(changes)
    assert (search.alpha, search.gain) == pytest.approx((2, 4), abs=1e-9)
