"""The interaction test, the noise estimate and the components, against answers known in advance."""

import itertools
import math

import numpy as np
import pytest
from adaptive_runs import as_sets
from scipy.sparse.csgraph import connected_components

from seadecc_asktell.search.adaptive.grouping.components import ConnectedComponents
from seadecc_asktell.search.adaptive.grouping.interaction import InteractionTester
from seadecc_asktell.search.adaptive.grouping.noise import NoiseEstimator, residual_deviation
from seadecc_asktell.search.adaptive.grouping.probes import Probes
from seadecc_asktell.search.adaptive.grouping.screen import SeparabilityScreen
from seadecc_asktell.search.adaptive.measurement.coordinates import UnitBox
from seadecc_asktell.search.adaptive.measurement.precision import Precision
from seadecc_asktell.search.contract import Space

A, B = np.array([0, 3]), np.array([1, 4, 5])


def about_zero(function, size, seed=0, digits=17, noise=0.0):
    box = UnitBox.around(Space(np.full(size, -0.5), np.full(size, 0.5), np.zeros(size), np.zeros(size, bool)))
    probes = Probes.about(np.zeros(size), function(np.zeros(size)), box, np.random.default_rng(seed))
    return InteractionTester(probes, Precision(digits, last_place=-99, single=False, noise=noise))


def evaluate_queue(source, function):
    points = []
    while probe := source.next_probe():
        source.record(probe[0], function(probe[1]))
        points.append(probe[1])
    return points


def interacts(tester, function, first=A, second=B):
    test = tester.request(first, second)
    while tester.verdict(test) is None:
        evaluate_queue(tester.probes, function)
    return test.interacts


@pytest.mark.parametrize("seed", range(3))
def test_the_mixed_difference_of_a_quadratic_is_its_hessian_block_between_the_steps(seed):
    rng = np.random.default_rng(seed)
    root, gradient = rng.standard_normal((6, 6)), rng.standard_normal(6)
    H = root @ root.T
    tester = about_zero(lambda x: 7.0, 6, seed)
    test = tester.request(A, B)
    step = sum(evaluate_queue(tester.probes, lambda x: 7 + gradient @ x + x @ H @ x / 2)) / 2
    assert tester.verdict(test)
    assert test.difference == pytest.approx(abs(step[A] @ H[np.ix_(A, B)] @ step[B]))


@pytest.mark.parametrize(
    ("join", "expected", "is_product"),
    [
        (lambda u, v: u + v, False, False),
        (lambda u, v: u * v, False, True),
        (lambda u, v: -u * v, False, True),
        (lambda u, v: u / v, False, True),
        (lambda u, v: u * v + 1, True, False),
        (lambda u, v: u + v + 1e-9 * u * v, True, False),
    ],
)
def test_sums_and_products_are_separable_and_nothing_near_them(join, expected, is_product):
    def function(x):
        return join(2 + math.sin(x[0] + 2 * x[3]), math.exp(x[1] + x[4] * x[5]))

    tester = about_zero(function, 6)
    assert interacts(tester, function) == expected
    assert tester.multiplicative == is_product


def test_a_product_counts_as_an_interaction_once_the_objective_is_clearly_a_sum():
    def function(x):
        return (1 + x[0]) * (1 + x[1]) + x[2:] @ x[2:]

    pair = np.array([0]), np.array([1])
    assert not interacts(about_zero(function, 10), function, *pair)
    tester = about_zero(function, 10)
    assert not any(interacts(tester, function, np.array([i]), np.array([i + 1])) for i in range(2, 9))
    assert interacts(tester, function, *pair)


@pytest.mark.parametrize(("digits", "noise"), [(5, 0.0), (17, 1e-4)])
@pytest.mark.parametrize("coupling", [0.0, 0.05])
def test_errors_neither_make_an_interaction_nor_hide_a_larger_one(digits, noise, coupling):
    rng = np.random.default_rng(0)

    def function(x):
        return float(f"{np.exp(x).sum() - 3 + coupling * x[0] * x[1] + rng.normal(0, noise):.{digits}g}")

    for seed in range(30):
        tester = about_zero(function, 6, seed, digits, noise)
        tester.product_votes = -100  # or the multiplicative test would now and then pass by coincidence
        assert interacts(tester, function) == (coupling > 0)


def test_all_pairs_cost_one_evaluation_for_each_pair_and_each_variable():
    tester = about_zero(np.sum, 8)
    for pair in itertools.permutations(range(8), 2):
        tester.request_pair(*pair)
    assert len(evaluate_queue(tester.probes, np.sum)) == math.comb(8, 2) + 8


def test_a_test_that_fails_is_repeated_with_shorter_steps():
    def function(x):
        return x[0] * x[1] if np.abs(x).max() < 0.15 else math.nan

    assert interacts(about_zero(function, 6), function)


def test_the_screen_finds_any_one_interacting_pair():
    for i, j in itertools.combinations(range(9), 2):
        tester = about_zero(np.sum, 9)
        screen = SeparabilityScreen.of([[variable] for variable in range(9)], np.random.default_rng(0))
        while not screen.advance(tester):
            evaluate_queue(tester.probes, lambda x, i=i, j=j: x[i] * x[j])
        assert not screen.separable
        assert len(screen.tests) <= math.ceil(math.log2(9))


@pytest.mark.parametrize("seed", range(10))
@pytest.mark.parametrize("workers", [1, 16])
def test_the_components_of_a_sparse_quadratic_are_those_of_its_hessian(seed, workers):
    rng, size = np.random.default_rng(seed), 60
    H = np.eye(size) + rng.uniform(1, 2, (size, size)) * (rng.random((size, size)) < (1 + seed) / 10 / size)
    tester, components = about_zero(np.sum, size, seed), ConnectedComponents.begin(rng.random(size), [])
    running = []
    while not components.advance(tester, workers):
        if len(running) < workers and (probe := tester.probes.next_probe()):
            running.append(probe)
        elif running:
            number, x = running.pop(rng.integers(len(running)))
            tester.probes.record(number, x @ H @ x + 10 * np.abs(x).sum())
    count, labels = connected_components(H, directed=False)
    assert as_sets(components.closed) == as_sets(np.flatnonzero(labels == k).tolist() for k in range(count))


def estimate_noise(function):
    precision = Precision(17, single=False)
    estimator = NoiseEstimator(np.zeros(3), np.ones(3), precision, {0: function(np.zeros(3))})
    cost = 0
    while not estimator.advance():
        cost += len(evaluate_queue(estimator, function))
    return precision, cost


def test_the_variance_about_a_parabola_is_unbiased():
    rng, t = np.random.default_rng(0), np.array([0.0, 1, 2, 4, 7, 8])
    variances = [residual_deviation(t, 5 * t * t - t + rng.normal(0, 2, 6)) ** 2 for _ in range(1000)]
    assert np.mean(variances) == pytest.approx(4, rel=0.08)


@pytest.mark.parametrize("sigma", [1e-6, 1e-2, 30])
def test_the_noise_estimate_is_the_known_deviation(sigma):
    rng = np.random.default_rng(0)
    found = [estimate_noise(lambda x: 9 + x.sum() + rng.normal(0, sigma))[0].noise for _ in range(100)]
    assert math.sqrt(np.mean(np.square(found))) == pytest.approx(sigma, rel=0.07)


def test_a_smooth_function_has_no_noise_and_costs_four_points():
    precision, cost = estimate_noise(lambda x: np.exp(x + 0.3).sum())
    assert precision.exact
    assert cost == 4


def test_rounding_that_was_scaled_afterwards_is_bounded_and_not_taken_for_noise():
    precision, _ = estimate_noise(lambda x: round(np.exp(x + 0.3).sum(), 6) / 3.7)
    assert precision.noise == 0
    assert 0.5e-6 / 3.7 <= precision.floor <= 1.5e-6 / 3.7


def test_printed_digits_show_through_a_change_of_units():
    precision, values = Precision(), [printed * 0.1 for printed in (7.773, 2.415, 3.001)]
    assert any(len(repr(value)) > 15 for value in values)
    for value in values:
        precision.see(value)
    assert precision.rounding(0.5) == pytest.approx(5e-5)
