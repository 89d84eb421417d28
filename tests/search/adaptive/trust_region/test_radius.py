"""Properties of the radius update."""

import math

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from seadecc_asktell.search.adaptive.trust_region import constants as const
from seadecc_asktell.search.adaptive.trust_region.radius import StepResult, updated_radius

seeded = settings(derandomize=True, database=None, deadline=None, max_examples=100)

RADII = st.floats(1e-8, 0.3)
SHARES = st.floats(0.02, 1)  # of the radius, as a step's length
RATIOS, ORDERS, RATES = st.floats(-10, 3), st.floats(0, 3), st.floats(0.1, 1)


def factor(radius, ratio, share=1.0, order=2.0, rate=1.0):
    return updated_radius(radius, StepResult(1.0, ratio, share * radius, order), rate) / radius


@pytest.mark.parametrize(
    ("ratio", "share", "order", "expected"),
    [
        (1, 1, 2, 1.5),  # good, and at the edge
        (1, 0.5, 2, 1),  # good, and well inside
        (1, 0.005, 2, 0.5),  # good, but tiny
        (0.2, 1, 2, 1),  # fair
        (0, 1, 2, 0.7),  # poor
        (0, 0.25, 2, 0.35),  # poor, and short
        (0, 1, 1, 0.7**0.05),  # poor, for a wrong gradient
        (-5, 1, 2, 0.6),  # very bad
        (-5, 1, 0, 0.7**-0.5),  # very bad, for noise
    ],
)
def test_the_cases_of_the_page(ratio, share, order, expected):
    assert factor(0.1, ratio, share, order) == pytest.approx(expected)


@seeded
@given(st.floats(const.MIN_RADIUS, const.MAX_RADIUS), st.floats(), st.floats(), SHARES, st.floats(), RATES)
def test_it_keeps_to_its_range_whatever_comes_back(radius, predicted, actual, share, order, rate):
    updated = updated_radius(radius, StepResult(predicted, actual, share * radius, order), rate)
    assert max(const.MIN_RADIUS, 0.299 * radius) <= updated <= min(const.MAX_RADIUS, 1.501 * radius)


@seeded
@given(RADII, RATIOS, SHARES, st.floats(1, 3), RATES)
def test_it_shrinks_just_after_poor_steps_unless_they_show_noise(radius, ratio, share, order, rate):
    assert (factor(radius, ratio, share, order, rate) < 1) == (ratio <= const.POOR_RATIO)


@seeded
@given(RADII, RATIOS, RATIOS, SHARES, ORDERS, RATES)
def test_a_better_ratio_never_gives_a_smaller_radius(radius, first, second, share, order, rate):
    worse, better = (factor(radius, ratio, share, max(order, 1), rate) for ratio in sorted([first, second]))
    assert worse <= better


@seeded
@given(st.floats(1e-8, 0.2), RATIOS, SHARES, st.floats(1.5, 3), RATES)
def test_pending_steps_share_one_change(radius, ratio, share, order, rate):
    alone, shared = factor(radius, ratio, share, order), factor(radius, ratio, share, order, rate)
    assert math.log(shared) == pytest.approx(rate * math.log(alone), abs=1e-12)
