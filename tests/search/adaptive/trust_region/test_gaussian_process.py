"""The Gaussian process and the sparse models, against dense formulas built from docs/trust-region.md."""

import numpy as np
import pytest

from seadecc_asktell.search.adaptive.trust_region import constants as const
from seadecc_asktell.search.adaptive.trust_region.models.gaussian_process import GaussianProcess
from seadecc_asktell.search.adaptive.trust_region.models.hyperparameters import Hyperparameters
from seadecc_asktell.search.adaptive.trust_region.models.kernel import ADDITIVE, NOISE, REMAINDER, Kernel
from seadecc_asktell.search.adaptive.trust_region.models.sparse import SparseModels

SIZE = 4
VARIANCES = np.array([0.3, 1.0, 2.0, 0.5, 0.7, 0.2, 0.15, 0.4, 1e-4])
ROOT = np.eye(SIZE) + 0.2 * np.random.default_rng(1).standard_normal((SIZE, SIZE))
NO_POLES = np.full(SIZE, np.inf)


def outputs(offsets):
    """Three of them, each 0 at the centre."""
    waves, reciprocals = np.sin(5 * offsets).sum(axis=1), (1 / (1 + offsets) - 1).sum(axis=1)
    return np.column_stack([waves, reciprocals, offsets[:, 0] * np.exp(offsets[:, 1])])


def points(count, seed, size=SIZE):
    return np.random.default_rng(seed).uniform(-0.3, 0.3, (count, size))


def norm(s):
    return np.linalg.norm(s @ ROOT)


def kernel(s, t, variances=VARIANCES):
    """(T3)."""
    metric = ROOT @ ROOT.T
    own, product = metric.diagonal() * s * t, s @ metric @ t
    spline = norm(s - t) ** 3 - norm(s) ** 3 - norm(t) ** 3 + 3 * (norm(s) + norm(t)) * product
    terms = [norm(s) ** 2 * norm(t) ** 2, (own**2).sum(), (own**3).sum(), product**2, product**3, spline]
    near, far = np.sort(np.abs([s, t]) * metric.diagonal() ** 0.5, axis=0)
    additive = 2 * near**2 * (3 * far - near) @ (s * t > 0)  # an integrated Brownian motion each way
    return variances[:REMAINDER] @ [*terms, additive]


def covariance(offsets, variances=VARIANCES):
    """(T4), before its inflation."""
    shared = np.array([[kernel(s, t, variances) for t in offsets] for s in offsets]) + variances[NOISE]
    return shared + np.diag([variances[REMAINDER] * norm(s) ** 8 + variances[NOISE] for s in offsets])


def gradient_precision(matrix, offsets):
    return const.GRADIENT_PRECISION * (np.linalg.solve(np.linalg.cholesky(matrix), offsets) ** 2).sum(1).min()


def fitted(offsets, data, variances=VARIANCES, poles=NO_POLES):
    return GaussianProcess(Kernel(offsets, variances, ROOT), data, None, poles, np.zeros(len(offsets)))


def differences(function, point, step=1e-6):
    return np.array([function(point + h) - function(point - h) for h in step * np.eye(len(point))]) / (
        2 * step
    )


@pytest.mark.parametrize("count", [2, 25], ids=["fewer points than variables", "more"])
def test_the_posterior_is_the_textbooks(count):
    """The trend is folded into the kernel here, so that plain conditioning gives the answer."""
    rng, old, new = np.random.default_rng(0), points(count, 0), points(6, 1)
    prior, inflation = rng.standard_normal((3, SIZE)), rng.uniform(0, 2, count) * (np.arange(count) % 3 == 0)
    model = GaussianProcess(Kernel(old, VARIANCES, ROOT), outputs(old), prior, NO_POLES, inflation)

    offsets = np.vstack([old, new])
    joint = covariance(offsets)
    joint[range(count), range(count)] *= 1 + inflation
    variance = 1 / gradient_precision(joint[:count, :count], old)
    joint += variance * offsets @ offsets.T
    of_data, cross = joint[:count, :count], joint[count:, :count]
    mean = new @ prior.T + cross @ np.linalg.solve(of_data, outputs(old) - old @ prior.T)
    variances = np.diag(joint[count:, count:] - cross @ np.linalg.solve(of_data, cross.T))
    of_gradient = variance * np.eye(SIZE) - variance**2 * old.T @ np.linalg.solve(of_data, old)

    assert model.mean(new) == pytest.approx(mean, rel=1e-5, abs=1e-7)
    assert [model.predictive_std(s) ** 2 for s in new] == pytest.approx(variances, rel=1e-4)
    assert model.gradient_covariance() == pytest.approx(of_gradient, rel=1e-3, abs=1e-6)


def test_the_derivatives_are_those_of_the_mean():
    offsets, point, weights = points(30, 0), points(1, 1)[0], np.array([1, 0.5, -2])
    model = fitted(offsets, outputs(offsets), poles=np.ones(SIZE))
    for at in (point, 0 * point):
        gradients = differences(lambda s: model.mean(s[np.newaxis])[0], at).T
        assert model.gradients(at) == pytest.approx(gradients, abs=1e-5)
    hessian = differences(lambda s: weights @ model.gradients(s), point)
    assert model.hessian(point, weights) == pytest.approx(hessian, abs=1e-4)


def test_reciprocal_terms_predict_a_sum_of_reciprocals_from_few_points():
    old, new = points(12, 0), points(20, 1)
    variances = Hyperparameters.initial(SIZE).variances

    def error(poles):
        return np.abs(fitted(old, outputs(old), variances, poles).mean(new) - outputs(new))[:, 1].max()

    assert error(np.ones(SIZE)) < error(NO_POLES) / 5


def test_additive_splines_learn_each_variables_own_shape():
    size, variances = 12, Hyperparameters.initial(12).variances
    old, new = points(150, 0, size), points(50, 1, size)

    def wiggles(offsets):
        return (np.sin(12 * offsets + np.arange(size)) - np.sin(np.arange(size))).sum(axis=1, keepdims=True)

    def error(variances):
        learnt = Hyperparameters(variances, np.eye(size), np.eye(size))
        for _ in range(15):
            own = Kernel(old, learnt.variances, learnt.metric_root)
            model = GaussianProcess(own, wiggles(old), None, np.full(size, np.inf), np.zeros(len(old)))
            learnt.learn_variances(model, np.ones(1), np.zeros(1))
        return np.std(model.mean(new) - wiggles(new))

    assert error(variances) < error(variances * (np.arange(len(variances)) != ADDITIVE)) / 3


def test_each_terms_degrees_of_freedom_are_those_of_the_dense_matrices():
    offsets = points(25, 0)
    model, matrix = fitted(offsets, outputs(offsets)), covariance(offsets)
    precision = np.linalg.inv(matrix + offsets @ offsets.T / gradient_precision(matrix, offsets))
    expected = [np.trace(precision @ covariance(offsets, one_term)) for one_term in np.diag(VARIANCES)]
    assert model.kernel.term_traces(model.residual_precision()) == pytest.approx(expected, rel=1e-4)


def test_learning_the_variances_climbs_to_a_stationary_point_of_the_evidence():
    offsets, rng = points(40, 0), np.random.default_rng(0)
    data = np.linalg.cholesky(covariance(offsets)) @ rng.standard_normal((40, 1)) + offsets[:, :1]
    terms = np.array([covariance(offsets, unit) for unit in np.eye(len(VARIANCES))])
    contrasts = np.linalg.svd(offsets)[0][:, SIZE:]  # they are blind to the gradient

    def log_evidence(log_variances):
        matrix = contrasts.T @ np.tensordot(np.exp(log_variances), terms, 1) @ contrasts
        seen = contrasts.T @ data[:, 0] / learnt.output_scales
        return -(seen @ np.linalg.solve(matrix, seen) + np.linalg.slogdet(matrix)[1]) / 2

    learnt = Hyperparameters(np.ones_like(VARIANCES), np.eye(SIZE), ROOT)
    for _ in range(150):
        learnt.learn_variances(fitted(offsets, data, learnt.variances), np.ones(1), np.full(1, np.inf))
    assert log_evidence(np.log(learnt.variances)) > log_evidence(0 * VARIANCES) + 10
    assert differences(log_evidence, np.log(learnt.variances), 1e-4) == pytest.approx(0 * VARIANCES, abs=0.05)


def test_the_metric_comes_to_follow_the_size_of_the_curvature():
    rotation, curvatures = np.linalg.qr(ROOT)[0], np.array([1.0, -4, 9, 50])
    learnt = Hyperparameters.initial(SIZE)
    for _ in range(200):
        learnt.update_metric(rotation * curvatures @ rotation.T)
    expected = np.abs(curvatures) + const.METRIC_FLOOR * np.median(np.abs(curvatures))
    expected = rotation * expected @ rotation.T / expected.prod() ** (1 / SIZE)
    assert learnt.metric_root @ learnt.metric_root.T == pytest.approx(expected)


OWN_COLUMNS = [[1, 4], [0, 2, 5]]  # of unequal length, so that the first is padded


def sparse_models(offsets, noise):
    depends = np.array([np.isin(range(6), columns) for columns in OWN_COLUMNS]).T
    data = np.column_stack([np.expm1(offsets[:, columns].sum(axis=1)) for columns in OWN_COLUMNS])
    return SparseModels(np.arange(2), depends, offsets, data, np.ones((2, 6)), noise), data


def test_each_sparse_model_is_a_gaussian_process_in_its_own_variables():
    old, new, noise = points(11, 0, 6), points(5, 1, 6), np.array([1e-4, 1e-6])
    models, data = sparse_models(old, noise)
    for output, columns in enumerate(OWN_COLUMNS):
        s = np.vstack([old, new])[:, columns]
        products = s @ s.T
        joint = s**2 @ (s**2).T + const.SPARSE_QUADRATIC * products**2 + const.SPARSE_CUBIC * products**3
        joint += noise[output] + np.diag(const.SPARSE_REMAINDER * products.diagonal() ** 4 + noise[output])
        joint += products / const.SPARSE_GRADIENT_PRECISION
        weights = np.linalg.solve(joint[:11, :11], data[:, output] - s[:11].sum(axis=1))
        mean = s[11:].sum(axis=1) + joint[11:, :11] @ weights
        assert models.mean(new)[:, output] == pytest.approx(mean, abs=1e-6)


def test_the_sparse_models_derivatives_are_those_of_their_means():
    models, _ = sparse_models(points(30, 0, 6), np.full(2, 1e-6))
    point, weights, hessian = points(1, 1, 6)[0], np.array([2, -0.5]), np.zeros((6, 6))
    models.add_hessian(hessian, point, weights)
    gradients = differences(lambda s: models.mean(s[np.newaxis])[0], point).T
    assert models.gradients(point) == pytest.approx(gradients, abs=1e-6)
    assert hessian == pytest.approx(differences(lambda s: weights @ models.gradients(s), point), abs=1e-5)


def test_the_variance_has_the_gradient_that_steps_follow():
    offsets = points(12, 3)
    model = fitted(offsets, outputs(offsets))
    for offset in points(3, 4):
        gradient, hessian = model.variance_derivatives(offset)
        expected = differences(lambda s: model.predictive_std(s) ** 2, offset)
        assert gradient == pytest.approx(expected, rel=1e-4, abs=1e-9)
        assert np.linalg.eigvalsh(hessian).min() > 0
    at_centre = model.variance_derivatives(np.full(SIZE, 1e-12))[1]
    assert at_centre == pytest.approx(2 * model.gradient_covariance(), rel=1e-6)
