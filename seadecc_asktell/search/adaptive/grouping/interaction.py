"""EDDG's dual test of whether two sets of variables interact (G1 to G3).

The sets are separable if they pass either the additive test of differential grouping, or the
multiplicative one. Ours are the tolerances, from measured errors, the vote, and the retries after failures.
"""

from __future__ import annotations

import math

import numpy as np

from ...contract import Indices, state
from ..measurement.constants import TINY
from ..measurement.precision import Precision
from . import constants as const
from .probes import NO_VARIABLES, ORIGIN, Probes
from .transform.interaction import TransformedTest


def is_additive(values: list[float], tolerance: float) -> bool:
    """(G2), on the four values of (G1)."""
    f0, fa, fb, fab = values
    return abs((fab - fb) - (fa - f0)) <= tolerance


def is_multiplicative(values: list[float], precision: Precision) -> bool:
    """(G3), on the four values of (G1)."""
    if not (min(values) > 0 or max(values) < 0):
        return False
    f0, fa, fb, fab = values
    tolerance = sum(precision.error(value) / abs(value) for value in values)
    tolerance += const.PRODUCT_ROUND_OFF * max(abs(math.log(abs(value))) for value in values)
    return abs((fab / fb) * (f0 / fa) - 1) <= tolerance


@state
class InteractionTest:
    """Does moving the variables `first` change the effect of moving `second`?"""

    first: Indices
    second: Indices
    step_set: int
    corners: list[int]  # the probes that move neither, the first, the second, and both
    retries: int = 0
    interacts: bool | None = None  # None until `InteractionTester.verdict` has decided
    difference: float = 0.0  # the size of the mixed difference (G1)
    tolerance: float = math.inf

    @property
    def pair(self) -> tuple[int, int]:
        """Of a test between two single variables."""
        return int(self.first[0]), int(self.second[0])


@state
class InteractionTester:
    probes: Probes
    precision: Precision
    many_workers: bool = False
    product_votes: int = 0  # tests that only (G3) has passed, less those that only (G2) has
    transformed: TransformedTest | None = None  # if set, it replaces both

    @property
    def multiplicative(self) -> bool:
        """Whether the objective seems to be a product over its groups."""
        return self.product_votes > 0 and self.transformed is None

    def request(self, first: Indices, second: Indices, step_set: int | None = None) -> InteractionTest:
        """Start a test of two disjoint sets of variables."""
        probes = self.probes
        step_set = probes.step_set if step_set is None else step_set
        if not len(second):
            return InteractionTest(first, second, step_set, [], interacts=False)
        moves = ((first, NO_VARIABLES), (second, NO_VARIABLES), (first, second))
        # A probe that has failed for another test would fail this one too.
        while (
            probes.failure_rate
            and step_set + 1 < const.STEP_SETS
            and any(probes.has_failed(*move, step_set) for move in moves)
        ):
            step_set += 1
        corners = [ORIGIN, *(probes.request(*move, step_set) for move in moves)]
        return InteractionTest(first, second, step_set, corners)

    def request_pair(self, first: int, second: int) -> InteractionTest:
        return self.request(np.array([first]), np.array([second]))

    def verdict(self, test: InteractionTest) -> bool | None:
        """Whether the two sets interact; None while an evaluation is outstanding."""
        known = self.probes.values
        while test.interacts is None:
            # The last corner is seldom shared, so it alone mostly shows that the test must wait.
            if test.corners[-1] not in known or not all(corner in known for corner in test.corners):
                return None
            values = [known[corner] for corner in test.corners]
            if not math.isnan(sum(values)):
                self._decide(test, values)
            elif test.retries < const.RETRIES:
                self._retry(test)
            else:
                test.interacts = False
        return test.interacts

    def count_interacting(self, tests: list[InteractionTest]) -> int | None:
        """None until all the tests have a verdict."""
        verdicts = [self.verdict(test) for test in tests]
        return None if None in verdicts else verdicts.count(True)

    def effect(self, probe: int) -> float:
        """How far a probe's value is from the origin's, under the transform if any; 0 if it failed."""
        value, origin = self.probes.values[probe], self.probes.values[ORIGIN]
        if math.isnan(value):
            return 0.0
        if self.transformed:
            value, origin = map(self.transformed.transform.of, (value, origin))
        return abs(value - origin)

    @property
    def hidden_effect(self) -> float:
        """How large an effect the errors can hide."""
        origin = self.probes.values[ORIGIN]
        slope = self.transformed.transform.slope(origin) if self.transformed else 1.0
        return slope * self.precision.error(origin)

    def _retry(self, test: InteractionTest) -> None:
        test.retries += 1
        retry = self.request(test.first, test.second, min(test.step_set + test.retries, const.STEP_SETS - 1))
        test.step_set, test.corners = retry.step_set, retry.corners

    def _decide(self, test: InteractionTest, values: list[float]) -> None:
        if self.transformed:
            test.difference, test.tolerance = self.transformed.apply(values, self.precision)
            test.interacts = test.difference > test.tolerance
        else:
            f0, fa, fb, fab = values
            test.difference = abs(fab - fb - fa + f0)
            test.tolerance = sum(map(self.precision.error, values)) + TINY
            test.interacts = not self._dual_test(values, test.tolerance)

    def _dual_test(self, values: list[float], tolerance: float) -> bool:
        """Whether the sets are separable. Each test also votes on the form of the objective."""
        additive, multiplicative = is_additive(values, tolerance), is_multiplicative(values, self.precision)
        self.product_votes += int(multiplicative) - int(additive)
        return additive or (multiplicative and self.product_votes > -const.DECISIVE_VOTES)
