"""Shares the evaluations among the solvers, by what each has gained lately."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import field

import numpy as np

from ..contract import Indices, Vector, state
from .knobs import K
from .solvers.job import Solver
from .solvers.terrain import Terrain
from .solvers.cma import Cma

TURN = 12  # evaluations, at least, before the shares are worked out again


@state
class Arm:
    solver: Solver
    group: int  # as reported to the user; -1 for the whole space
    team: int  # arms on the same variables
    size: int  # how many variables
    terrain: Terrain
    prior: float  # its gain per evaluation until it has a record; NaN to expect what its team gets
    eagerness: float = 1.0
    record: list[tuple[float, int]] = field(default_factory=list)  # the gain and cost of its latest turns
    gain: float = 0.0
    cost: int = 0

    def credit(self, gain: float, cost: int) -> float | None:
        """Returns its new rate when a turn is complete."""
        self.gain += gain
        self.cost += cost
        if self.cost < TURN:
            return None
        self.record.append((self.gain, self.cost))
        self.gain, self.cost = 0.0, 0
        window = min(max(K('win',60), self.size * K('wins',1)), 300)
        while len(self.record) > (K('jobs',3) if self.record[-1][1] < K('large',200) else 1) and sum(cost for _, cost in self.record[1:]) >= window:
            del self.record[0]
        gains, costs = zip(*self.record, strict=True)
        rate = max(self.solver.outlook(sum(gains) / sum(costs)), 0.0)
        return rate * K('doom',0.03) if self.terrain.rugged and not isinstance(self.solver, Cma) else rate


@state
class Scheduler:
    arms: list[Arm]
    rates: Vector
    teams: Indices
    prices: Vector  # of one turn
    savings: Vector
    under_way: Vector
    capacities: Vector
    greedy: bool
    turn_of: int = 0
    turn_left: int = 0

    @classmethod
    def over(cls, arms: list[Arm], greedy: bool) -> Scheduler:
        rates, teams = np.array([arm.prior for arm in arms]), np.array([arm.team for arm in arms])
        prices = np.array([float(max(TURN, arm.solver.job_size)) for arm in arms])
        capacities = np.array([arm.size + 10.0 for arm in arms])
        return cls(arms, rates, teams, prices, np.zeros(len(arms)), np.zeros(len(arms)), capacities, greedy)

    def candidates(self) -> Iterator[int]:
        """Arms in the order that they are owed a turn. The caller stops at the first that has work."""
        if self.turn_left > 0:
            yield self.turn_of
        shares = self._shares()
        waits = (self.prices - self.savings) / shares
        for _ in self.arms:
            number = int(waits.argmin())
            before, self.turn_of, self.turn_left = self.savings, number, TURN
            self.savings = np.minimum(before + shares * max(waits[number], 0.0), self.prices)
            yield number
            self.savings, waits[number] = before, np.inf
        self.turn_left = 0

    def charge(self, number: int, evaluations: int) -> None:
        self.savings[number] -= evaluations
        self.under_way[number] += evaluations
        if number == self.turn_of:
            self.turn_left -= evaluations

    def settle(self, number: int, gain: float, evaluations: int) -> None:
        self.under_way[number] -= evaluations
        rate = self.arms[number].credit(gain, evaluations)
        if rate is not None:
            if number == self.teams[number]:
                for other in np.flatnonzero(np.isnan(self.rates) & (self.teams == self.teams[number])):
                    self.rates[other] = rate * self.arms[other].eagerness
            self.rates[number] = rate
            self.prices[number] = max(TURN, self.arms[number].solver.job_size)

    def _shares(self) -> Vector:
        if not self.greedy:
            return self.capacities
        known = np.isfinite(self.rates)
        top = self.rates.max(initial=1e-300, where=known)
        rates = np.where(known, self.rates, np.where(np.isnan(self.rates), 0.0, top)) / top
        team_best = np.zeros(len(rates))
        np.maximum.at(team_best, self.teams, rates)
        # No solver is written off: one that is still learning, or that a new phase suits, gets its chance.
        rates = np.maximum(rates, team_best[self.teams] * np.where(np.isnan(self.rates), 0, K('floor',0.1)))
        shares = (rates / (1 + self.under_way / self.capacities)) ** K('p',2)
        return shares + (K('eps',0.02) * shares.sum() + 1e-200) / len(shares)
