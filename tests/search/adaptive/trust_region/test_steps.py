"""Steps, against SciPy's SLSQP on the same models."""

import numpy as np
import pytest
from scipy.optimize import minimize

from seadecc_asktell.search.adaptive.trust_region import constants as const
from seadecc_asktell.search.adaptive.trust_region.composite import CompositeFunction
from seadecc_asktell.search.adaptive.trust_region.domain import Domain
from seadecc_asktell.search.adaptive.trust_region.merit import MeritFunction
from seadecc_asktell.search.adaptive.trust_region.model_errors import ModelErrors
from seadecc_asktell.search.adaptive.trust_region.models.archive import Sample
from seadecc_asktell.search.adaptive.trust_region.models.output_models import OutputModels
from seadecc_asktell.search.adaptive.trust_region.models.state import ModelState
from seadecc_asktell.search.adaptive.trust_region.subproblems.geometry import most_informative
from seadecc_asktell.search.adaptive.trust_region.subproblems.integers import VisitedPoints
from seadecc_asktell.search.adaptive.trust_region.subproblems.problem import ModelProblem
from seadecc_asktell.search.adaptive.trust_region.subproblems.steps import StepPlanner
from seadecc_asktell.search.contract import Space

pytestmark = pytest.mark.filterwarnings("ignore::RuntimeWarning")  # the engine runs under np.errstate

SIZE, RADIUS = 5, 0.1
SHAPE = np.array([1, 0.5, 1.5, 1, 1])
UPPER = np.array([0.03, 0.5, 0.5, 0.5, 0.5])  # every range is 1 long, so points are the variables themselves
SPREADS = np.array([0.1, 0.1, 0.1, 0.01, 0.1])  # of the data: the fourth derivative is the least certain


def planner_for(simulate, tree=None, errors=None):
    domain = Domain.of(Space(UPPER - 1, UPPER, np.zeros(SIZE), np.zeros(SIZE, dtype=bool)))
    rng, count = np.random.default_rng(0), len(simulate(np.zeros(SIZE)))
    composite = CompositeFunction(tree, {"y": (0, count)}, 0)
    points = np.vstack([np.zeros(SIZE), SPREADS * rng.standard_normal((40, SIZE))])
    samples = [Sample(x, simulate(x), composite.values(simulate(x), x), 0) for x in points]
    state, constraints = ModelState.from_first(samples[0]), len(samples[0].values) - 1
    state.archive.samples = samples
    merit = MeritFunction.initial(count, constraints)
    problem = ModelProblem(OutputModels(state, samples[0], merit, domain.poles, 40), composite, domain)
    return StepPlanner(problem, errors or ModelErrors.unknown(constraints), SHAPE, 0.0, rng), merit


def step_of(planner, merit):
    return planner.trust_region_step(merit, RADIUS, False, False, VisitedPoints(np.zeros(SIZE)))


def slsqp(objective, constraints, reach=RADIUS * SHAPE, extra=0):
    """With `extra` unbounded unknowns after the step."""
    bounds = [*zip(-reach, np.minimum(reach, UPPER), strict=True), *[(None, None)] * extra]
    at_most_0 = {"type": "ineq", "fun": lambda z: -constraints(z)}
    start = np.zeros(SIZE + extra)
    result = minimize(objective, start, method="SLSQP", bounds=bounds, constraints=at_most_0, tol=1e-11)
    assert result.success
    return result.x


def values_of(planner):
    return lambda s: planner.problem.values(s[np.newaxis])[0]


def design(x, limit=0.02):
    """An objective, two curved constraints that become active, and one that does not."""
    objective = (x - [0.3, -0.4, 0.1, 0.08, 0.05]) ** 2 @ [1, 1, 2, 3, 4] + x[2] * x[4]
    return np.array([objective, x[2] + x[3] + x @ x - limit, np.expm1(x[4]) - x[3] + 0.01, x[1] - 1])


@pytest.mark.parametrize("curvature", [0, 100], ids=["plain", "regularised"])
def test_a_trust_region_step_solves_its_subproblem(curvature):
    planner, merit = planner_for(design, errors=ModelErrors(np.zeros(3), np.zeros(3), curvature))
    values, weight = values_of(planner), const.REGULARISATION * curvature / 2
    expected = slsqp(lambda s: values(s)[0] + weight * (s / SHAPE) @ (s / SHAPE), lambda s: values(s)[1:])
    step, candidate = step_of(planner, merit)
    assert expected[0] == pytest.approx(UPPER[0])  # a bound is active
    assert values(expected)[1] == pytest.approx(0, abs=1e-8)
    assert candidate.point == pytest.approx(expected, abs=2e-4)
    assert not step.is_infeasible


def test_the_multipliers_are_the_sensitivities_of_the_optimum():
    planner, merit = planner_for(design)
    values = values_of(planner)

    def optimum(shift):
        return values(slsqp(lambda s: values(s)[0], lambda s: values(s)[1:] + shift))[0]

    sensitivities = [(optimum(shift) - optimum(-shift)) / 2e-3 for shift in 1e-3 * np.eye(3)]
    assert min(sensitivities[:2]) > 0.01
    assert step_of(planner, merit)[0].merit.multipliers == pytest.approx(sensitivities, rel=0.02, abs=1e-5)


def test_a_step_that_cannot_be_feasible_minimises_the_violation():
    planner, merit = planner_for(lambda x: design(x, limit=-0.5)[:2])
    values = values_of(planner)
    expected = slsqp(lambda s: values(s)[1], lambda s: -np.ones(1))
    step, candidate = step_of(planner, merit)
    assert step.is_infeasible
    assert values(candidate.point)[1] == pytest.approx(values(expected)[1], rel=0.01)


def test_a_step_lands_on_the_kinks_of_a_maximum():
    mixing = np.random.default_rng(1).standard_normal((9, SIZE))
    tree = ("join", ("max", ("abs", ("output", "y"))))
    planner, merit = planner_for(lambda x: np.expm1(mixing @ x / 3) + np.linspace(-0.02, 0.03, 9), tree)

    def below_ceiling(z):
        residuals = planner.problem.models.mean(z[np.newaxis, :SIZE])[0]
        return np.append(residuals, -residuals) - z[-1]

    expected = slsqp(lambda z: z[-1], below_ceiling, extra=1)
    assert np.count_nonzero(below_ceiling(expected) > -1e-8) >= 4
    assert step_of(planner, merit)[1].point == pytest.approx(expected[:SIZE], abs=1e-5)


@pytest.mark.parametrize("error", [0, 0.3], ids=["no margins", "margins"])
@pytest.mark.parametrize("offset", [0, 0.02], ids=["from the centre", "from an earlier restoration"])
def test_a_restoration_step_is_the_shortest_way_into_the_constraints(error, offset):
    errors = ModelErrors(np.zeros(3), np.full(3, error))
    planner, merit = planner_for(lambda x: design(x, limit=-0.03), errors=errors)
    values, model, start = values_of(planner), planner.problem.models.general, np.full(SIZE, offset)
    found = planner.restoration_step(merit, Sample(start, values(start), values(start), 0), RADIUS).point
    margin = const.RESTORATION_MARGIN * error * model.predictive_std(found)
    expected = slsqp(
        lambda s: np.sum(((s - start) / SHAPE) ** 2), lambda s: values(s)[1:] + margin, np.ones(SIZE)
    )
    assert found == pytest.approx(expected, abs=2e-5)


def test_geometry_steps_reduce_the_weighted_variance_most():
    rng = np.random.default_rng(0)
    root, weights = rng.standard_normal((8, 8)), rng.uniform(0.05, 3, 8)
    covariance, measured = root @ root.T, [2]

    def variance_left(columns):
        explained = covariance[:, columns] @ np.linalg.solve(
            covariance[np.ix_(columns, columns)], covariance[columns]
        )
        return weights @ (covariance - explained).diagonal()

    for _ in range(4):
        measured.append(min(set(range(8)) - set(measured), key=lambda j: variance_left([*measured, j])))
    assert most_informative(covariance, weights, [2], 4) == measured[1:]
