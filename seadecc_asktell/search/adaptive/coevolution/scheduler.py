"""Contribution-based allocation of the evaluations, as a bandit whose arms are the solvers.

Each arm's rate of gain (C4) gives it a weight (C5). Weighted deficit round robin (C6) turns the weights into
turns, so that dear jobs such as gradients come round less often than cheap ones.
"""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import field

import numpy as np
from numpy.typing import NDArray

from ...contract import Indices, Vector, state
from ..measurement.constants import TINY
from ..measurement.ruggedness import Ruggedness
from . import constants as const
from .solvers.job import Solver

# As an arm's group:
NO_GROUP = -1
GROUP_OF_VARIABLE = -2  # that of the one variable which a move changes


@state
class Arm:
    """One solver on one subcomponent, and its recent contributions."""

    solver: Solver
    group: int  # as reported to the user
    leader: int  # the number of the first arm on the same subcomponent
    size: int  # how many variables
    prior: float  # its rate until it has had a turn; NaN to wait for its leader's first turn
    follower_factor: float = 1.0  # in that case, its first rate over the leader's
    window_turns: int = const.WINDOW_TURNS
    ruggedness: Ruggedness | None = None  # of the subcomponent, if the solver is a local one
    window: list[tuple[float, int]] = field(default_factory=list)  # the gain and cost of its latest turns
    turn_gain: float = 0.0
    turn_cost: int = 0

    def credit(self, gain: float, cost: int) -> bool:
        """Add to the present turn. Returns whether that completes it."""
        self.turn_gain += gain
        self.turn_cost += cost
        if self.turn_cost < const.TURN:
            return False
        self.window.append((self.turn_gain, self.turn_cost))
        self.turn_gain, self.turn_cost = 0.0, 0
        while (
            len(self.window) > self.window_turns and sum(cost for _, cost in self.window[1:]) >= const.WINDOW
        ):
            del self.window[0]
        return True

    def rate(self) -> float:
        """The gain per evaluation to expect of it (C4)."""
        gains, costs = zip(*self.window, strict=True)
        rate = max(0.0, self.solver.expected_rate(sum(gains) / sum(costs)))
        return rate * const.RUGGED_DISCOUNT if self.ruggedness and self.ruggedness.rugged else rate

    @property
    def expected_cost(self) -> float:
        """Of one turn, in evaluations."""
        return float(max(const.TURN, self.solver.job_size))


@state
class Progress:
    """Tells convergence, where each epoch gains far less than the one before, from stagnation."""

    epoch_length: int  # evaluations
    gains: list[float] = field(default_factory=lambda: [0.0])  # of the latest epochs, the present one last
    evaluations_left: int = 0
    is_stagnating: bool = False

    def add(self, gain: float, evaluations: int) -> None:
        self.gains[-1] += gain
        self.evaluations_left -= evaluations
        if self.evaluations_left < 0:
            gains = self.gains[-const.FIRST_JUDGED_EPOCH :]
            if len(gains) == const.FIRST_JUDGED_EPOCH:
                self.is_stagnating = not 0 < gains[-1] < const.STAGNATION_RATIO * gains[-2]
            self.gains, self.evaluations_left = [*gains, 0.0], self.epoch_length


@state
class Scheduler:
    """Each array has one element for each arm."""

    arms: list[Arm]
    by_contribution: bool  # or else by size alone
    progress: Progress
    rates: Vector  # NaN while an arm waits for its leader
    leaders: Indices
    is_retried: NDArray[np.bool_]  # given extra weight in stagnation: the leaders with a positive prior
    costs: Vector  # of one turn
    deficits: Vector  # evaluations that an arm is owed
    active: int = 0  # the arm whose turn it is
    turn_left: int = 0

    @classmethod
    def over(cls, arms: list[Arm], by_contribution: bool) -> Scheduler:
        return cls(
            arms,
            by_contribution,
            Progress(const.EPOCH * max(arm.size for arm in arms)),
            rates=np.array([arm.prior for arm in arms]),
            leaders=np.array([arm.leader for arm in arms], dtype=np.intp),
            is_retried=np.array([arm.leader == i and arm.prior > 0 for i, arm in enumerate(arms)]),
            costs=np.array([arm.expected_cost for arm in arms]),
            deficits=np.zeros(len(arms)),
        )

    def arms_in_turn(self) -> Iterator[int]:
        """Arms in the order that they are owed a turn (C6). The caller stops at the first that has work.

        Yielding an arm begins its turn, and raises all deficits by what accrues until then.
        """
        if self.turn_left > 0:
            yield self.active
        weights, deficits = self._weights(), self.deficits
        waits = (self.costs - deficits) / weights
        for number in np.argsort(waits, kind="stable").tolist():
            self.active, self.turn_left = number, const.TURN
            self.deficits = np.minimum(deficits + weights * max(waits[number], 0.0), self.costs)
            yield number

    def charge(self, number: int, evaluations: int) -> None:
        """An arm has asked for these evaluations."""
        self.deficits[number] -= evaluations
        if number == self.active:
            self.turn_left -= evaluations

    def credit(self, number: int, gain: float, evaluations: int) -> None:
        """An arm's evaluations have come back, with this gain."""
        arm = self.arms[number]
        self.progress.add(gain, evaluations)
        if arm.credit(gain, evaluations):
            rate = arm.rate()
            for follower in np.flatnonzero(np.isnan(self.rates) & (self.leaders == number)):
                self.rates[follower] = rate * self.arms[follower].follower_factor
            self.rates[number], self.costs[number] = rate, arm.expected_cost

    def _weights(self) -> Vector:
        """(C5). In the long run, each arm's evaluations are in proportion to its weight."""
        if not self.by_contribution:
            return np.array([float(arm.size) for arm in self.arms])
        weights = self._relative_rates() ** const.GREED
        if self.progress.is_stagnating:
            costs = self.costs * self.is_retried
            weights += const.STAGNATION_WEIGHT * weights.sum() * costs / (costs.sum() + TINY)
        return weights + (const.UNIFORM_WEIGHT * weights.sum() + const.LEAST_WEIGHT) / len(weights)

    def _relative_rates(self) -> Vector:
        """From 0 to 1. An infinite prior counts as the best known rate."""
        is_waiting = np.isnan(self.rates)
        top = self.rates.max(initial=TINY, where=np.isfinite(self.rates))
        rates = np.where(is_waiting, 0.0, np.minimum(self.rates, top)) / top
        best_by_leader = np.zeros(len(rates))
        np.maximum.at(best_by_leader, self.leaders, rates)
        # The floor gives its chance to a solver that is still learning, or that a new phase suits.
        return np.maximum(rates, best_by_leader[self.leaders] * const.RATE_FLOOR * ~is_waiting)
