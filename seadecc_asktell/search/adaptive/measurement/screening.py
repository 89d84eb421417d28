"""Looks over every result for what a user should be told, and for failures that are disguised as values."""

from __future__ import annotations

import math
from dataclasses import field

from ...contract import Outcome, state
from .constants import (
    BEYOND_COSTS,
    FAR_ABOVE,
    HUGE_PENALTY,
    LARGEST_NUMBERS,
    LEAST_PENALTY,
    OUT_OF_ALL_PROPORTION,
    PENALTY_REPEATS,
    TYPICAL_VALUES,
    UNCHANGED_RESULTS,
)

PENALTY = (
    "The simulator returned {:.6g}, which looks like a penalty for a failed run, so the search treats such "
    "results as failures. If they are, have the simulator say so: return NaN, or exit with an error."
)
CONSTANT = (
    "Every evaluation so far has given the same result. The variables may not reach the simulator: check "
    "that it reads them, and that it prints enough digits to show their effect."
)


@state
class ResultScreen:
    typical: list[float] = field(default_factory=list)  # distinct magnitudes
    largest: float = 0.0
    highest: float = -math.inf
    repeats: int = 0  # of the highest
    first: tuple[float, float] | None = None
    same: int = 0  # results like the first; -1 once one has differed
    suspect: float = 0.0  # taken for a penalty before there was a value to compare it with
    has_seen_penalty: bool = False
    notes: list[str] = field(default_factory=list)

    def screened(self, outcome: Outcome) -> Outcome:
        if outcome.failed:
            return outcome
        # A constraint on few variables may well repeat a large value, so it must be huge to be suspect.
        others = (*outcome.constraints, *outcome.values[1:])
        worst = max(others, default=0.0)
        highest = max(outcome.value, worst) if worst >= HUGE_PENALTY else outcome.value
        if self._is_penalty(highest):
            if self.largest or self.repeats >= PENALTY_REPEATS:
                self._report_penalty(highest)
            else:
                self.suspect = highest
            return Outcome(math.nan)
        magnitude = max(abs(outcome.value), abs(worst))
        if self.suspect > FAR_ABOVE * magnitude:
            self._report_penalty(self.suspect)
        self.suspect = 0.0
        self.largest = max(self.largest, magnitude)
        if len(self.typical) < TYPICAL_VALUES and magnitude not in self.typical:
            self.typical = sorted([*self.typical, magnitude])
        if self.same >= 0 and not outcome.is_echo:
            self._count_unchanged((outcome.value, sum(others)))
        return outcome

    def _report_penalty(self, value: float) -> None:
        if not self.has_seen_penalty:
            self.notes.append(PENALTY.format(value))
        self.has_seen_penalty = True

    def _count_unchanged(self, result: tuple[float, float]) -> None:
        self.first = self.first or result
        self.same = self.same + 1 if result == self.first else -1
        if self.same == UNCHANGED_RESULTS:
            self.notes.append(CONSTANT)

    def _is_penalty(self, value: float) -> bool:
        if value < self.highest and value < HUGE_PENALTY:
            return False
        self.repeats = self.repeats + 1 if value == self.highest else self.repeats * (value < self.highest)
        self.highest = max(self.highest, value)
        if not self.largest:
            return value >= HUGE_PENALTY and _is_round(value)
        if value < LEAST_PENALTY or value <= FAR_ABOVE * self.typical[(len(self.typical) - 1) // 2]:
            return False
        is_apart = len(self.typical) == TYPICAL_VALUES and value > OUT_OF_ALL_PROPORTION * self.largest
        is_repeated = value == self.highest and self.repeats >= PENALTY_REPEATS
        return is_apart or is_repeated or (value > FAR_ABOVE * self.largest and _is_round(value))


def _is_round(value: float) -> bool:
    """Such as 1e30, 999999 or the largest float."""
    digits = f"{value:.5e}".partition("e")[0].replace(".", "").rstrip("0")
    if len(digits) <= 1:
        return digits == "1" or value >= BEYOND_COSTS
    return set(digits) == {"9"} or digits in LARGEST_NUMBERS
