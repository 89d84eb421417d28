import numpy as np
import pytest
from scipy.optimize import minimize_scalar
from sklearn.kernel_ridge import KernelRidge
from sklearn.metrics.pairwise import polynomial_kernel, rbf_kernel

from seadecc_asktell.search.adaptive.coevolution.solvers.brent_step import BrentStep
from seadecc_asktell.search.adaptive.coevolution.solvers.cma_distribution import SearchDistribution
from seadecc_asktell.search.adaptive.coevolution.solvers.surrogate import predict
from seadecc_asktell.search.adaptive.measurement.coordinates import UnitBox
from seadecc_asktell.search.adaptive.measurement.ruggedness import Ruggedness
from seadecc_asktell.search.contract import Space


def test_the_surrogate_is_kernel_ridge_regression():
    rng = np.random.default_rng(0)
    points, candidates = rng.uniform(0, [1, 10, 100], (2, 40, 3))
    excess = np.append(0, rng.lognormal(0, 2, 39))
    targets = np.log1p(excess / (3 * np.median(excess)))

    def kernel(rows):
        a, b = ((x - points.mean(axis=0)) / (points.std(axis=0) * 3**0.5) for x in (rows, points))
        return polynomial_kernel(a, b, degree=2, gamma=1) + rbf_kernel(a, b, gamma=4) / 2

    model = KernelRidge(alpha=1e-3, kernel="precomputed").fit(kernel(points), targets - targets.mean())
    assert predict(points, excess - 7, candidates) == pytest.approx(model.predict(kernel(candidates)))


def evolve(distribution, function, generations):
    rng = np.random.default_rng(0)
    for _ in range(generations):
        z = distribution.draw(6, rng)
        steps = distribution.steps(z)
        values = [function(x) for x in distribution.mean + np.concatenate([steps, -steps])]
        distribution.update(z, steps, np.argsort(np.argsort(values)), 1.0, slopes=None)


def test_the_cma_mean_is_the_weighted_mean_of_the_better_half():
    rng, distribution = np.random.default_rng(0), SearchDistribution.about(np.arange(5.0), 0.1)
    z, ranks = rng.standard_normal((6, 5)), rng.permutation(12)
    best = (np.arange(5.0) + 0.1 * np.concatenate([z, -z]))[np.argsort(ranks)[:6]]
    distribution.update(z, distribution.steps(z), ranks, 1.0, slopes=None)
    weights = np.log(13 / 2) - np.log(np.arange(1, 7))
    assert distribution.mean == pytest.approx(np.average(best, axis=0, weights=weights))


def test_successive_generations_are_orthogonal_and_standard_normal():
    rng, distribution = np.random.default_rng(0), SearchDistribution.about(np.zeros(6), 0.1)
    z = np.concatenate([distribution.draw(4, rng) for _ in range(900)])
    products = z[6:12] @ z[6:12].T
    assert products == pytest.approx(np.diag(products.diagonal()), abs=1e-12)
    assert np.cov(z.T) == pytest.approx(np.eye(6), abs=0.06)
    assert np.mean(z**4) == pytest.approx(3, rel=0.1)


def test_the_cma_covariance_learns_the_inverse_hessian():
    rotation = np.linalg.qr(np.random.default_rng(1).standard_normal((6, 6)))[0]
    hessian = rotation * np.logspace(0, 5, 6) @ rotation.T
    distribution = SearchDistribution.about(np.full(6, 0.3), 0.1)
    evolve(distribution, lambda x: x @ hessian @ x, 250)
    factor = distribution.steps(np.eye(6))
    assert np.linalg.cond(factor @ hessian @ factor.T) < 10
    assert np.abs(distribution.mean).max() < 1e-8


@pytest.mark.parametrize("seed", range(3))
def test_the_univariate_search_finds_the_deepest_of_many_valleys(seed):
    def function(x):
        return 4 * (x - 0.31) ** 2 - 0.3 * np.cos(40 * x)

    box = UnitBox.around(Space(np.zeros(1), np.ones(1), np.full(1, 0.5), np.zeros(1, bool)))
    rng = np.random.default_rng(seed)
    search = BrentStep.at(-0.3, 0, box, rng)
    for _ in range(60):
        search.record(function(search.next_x) - function(search.best_x))
        search.plan(box, 1e-15, rng)
    exact = minimize_scalar(function, bounds=(0.25, 0.38), options={"xatol": 1e-9})
    assert search.best_x == pytest.approx(exact.x, abs=1e-4)


def test_the_univariate_search_gets_past_two_failures_by_chance():
    box = UnitBox.around(Space(np.zeros(1), np.ones(1), np.full(1, 0.5), np.zeros(1, bool)))
    rng = np.random.default_rng(0)
    search = BrentStep.at(-0.4, 0, box, rng)
    for step in range(25):
        if step in (2, 3):
            search.retreat(box)
        else:
            search.record((search.next_x - 0.4) ** 2 - (search.best_x - 0.4) ** 2)
            search.plan(box, 1e-15, rng)
    assert search.best_x == pytest.approx(0.4)


@pytest.mark.parametrize(
    ("shape", "expected"),
    [
        (lambda z: np.cosh(z / 2), "is_smooth"),
        (lambda z: z**4 - 3 * z**2, "is_smooth"),
        (np.abs, "kinked"),
        (lambda z: (z + 4) ** 2 - np.cos(20 * z), "rugged"),
    ],
    ids=["a bowl", "two wells", "kinks", "ripples that make no maximum"],
)
def test_a_line_tells_the_kind_of_ground(shape, expected):
    rng, ground = np.random.default_rng(0), Ruggedness()
    origin = np.append(-0.1, rng.uniform(-0.25, 0, 19))
    line = np.vstack([origin, ground.next_line(origin, np.ones(20), np.zeros(20), rng)])
    ground.see(shape(10 * line).sum(axis=1), 1e-12)
    assert [kind for kind in ("is_smooth", "kinked", "rugged") if getattr(ground, kind)] == [expected]
