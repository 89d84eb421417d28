"""Properties of the merit function."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from hypothesis.extra.numpy import arrays

from seadecc_asktell.search.adaptive.trust_region.merit import MeritFunction

seeded = settings(derandomize=True, database=None, deadline=None, max_examples=60)


def vectors(low, high, size=3):
    return arrays(
        float, size, elements=st.integers(round(100 * low), round(100 * high)).map(lambda i: i / 100)
    )


VALUES, MULTIPLIERS, NORMS = vectors(-5, 5, 4), vectors(0, 10), vectors(0.1, 10)


def merit_after(multipliers, norms):
    return MeritFunction.initial(4, 3).updated(multipliers, np.append(1, multipliers), norms, 1.0)


@seeded
@given(VALUES, MULTIPLIERS, NORMS)
def test_it_is_the_objective_where_feasible_and_higher_elsewhere(values, multipliers, norms):
    merit = merit_after(multipliers, norms)
    assert merit(np.append(values[0], -np.abs(values[1:]))) == values[0]
    assert (merit(values) > values[0]) == (values[1:] > 0).any()


@seeded
@given(VALUES, MULTIPLIERS, NORMS)
def test_it_is_never_below_the_lagrangian(values, multipliers, norms):
    """So the penalty is exact: no point of a convex problem has a lower merit than its solution."""
    assert merit_after(multipliers, norms)(values) >= values[0] + multipliers @ values[1:] - 1e-9


@seeded
@given(VALUES, MULTIPLIERS, NORMS, vectors(0.01, 100))
def test_the_units_of_the_constraints_do_not_matter(values, multipliers, norms, units):
    rescaled = merit_after(multipliers / units, norms * units)(values * np.append(1, units))
    assert rescaled == pytest.approx(merit_after(multipliers, norms)(values))


@seeded
@given(MULTIPLIERS, MULTIPLIERS, NORMS)
def test_weights_rise_at_once_and_fall_by_half_the_way(earlier, later, norms):
    weights = merit_after(earlier, norms).updated(later, np.ones(4), norms, 1.0).weights
    assert weights == pytest.approx(np.where(later >= earlier, later, (earlier + later) / 2))


def test_slack_is_set_against_a_violation_but_only_as_far_as_that_goes():
    merit = merit_after(np.array([2.0, 1, 0]), np.ones(3))
    tight, some_slack, equal_slack, much_slack = merit(np.array([[0, 1, -s, 0] for s in (0, 0.5, 1, 9)]))
    assert tight > some_slack > equal_slack == much_slack


def test_at_first_feasibility_comes_before_the_objective_and_a_failure_last():
    values = np.array([[1e30, -1], [-1e30, 1e-9], [np.nan, -1]])
    feasible, infeasible, failed = MeritFunction.initial(2, 1)(values)
    assert feasible < infeasible < failed


def test_relief_lightens_only_the_penalty_on_the_distance_and_never_takes_all_of_it():
    merit = MeritFunction.initial(2, 1).updated(np.ones(1), np.zeros(2), np.ones(1), 1.0)
    broken, lagrangian = np.array([3.0, 0.5]), 3.5
    full, halved, least = (merit.relieved(steps)(broken) - lagrangian for steps in (0, 1, 99))
    assert halved == pytest.approx(full / 2) and 0 < least < halved
    assert merit.relieved(1).relieved(-5)(broken) == merit(broken)
