"""The adaptive method's stages: find a point that works, learn the structure, then coevolve."""

from __future__ import annotations

import math
from dataclasses import field

import numpy as np

from ..contract import Outcome, Proposal, Space, Vector, state
from .box import Box
from .coevolution import Coevolution
from .context import Context
from .frontier import Frontier
from .grouping.discovery import Discovery
from .grouping.structure import Structure
from .knobs import K
from .lineup import line_up, stopgap
from .merit import Merit
from .precision import Precision
from .scheduler import Scheduler
from .settings import Settings
from .solvers.job import Workshop

PATIENCE = 6  # a result is overdue when all the other workers have each returned this many meanwhile
RECHECK_PERIOD = 30
NUDGE = 1e-9


@state
class AdaptiveSearch:
    box: Box
    settings: Settings
    rng: np.random.Generator
    discovery: Discovery
    merit: Merit = field(default_factory=Merit)
    team: Coevolution | None = None  # None until a point has worked
    structure: Structure | None = None
    groups: list[list[int]] | None = None
    asked_at: dict[int, int] = field(default_factory=dict)  # how many results had come when each was asked
    loose: dict[int, Vector] = field(default_factory=dict)  # points that belong to no solver
    rechecks: dict[int, object] = field(default_factory=dict)
    results: int = 0
    proposals: int = 0
    start_is_known: bool = False
    notes: list[str] = field(default_factory=list)

    @classmethod
    def begin(cls, space: Space, seed: int, settings: Settings) -> AdaptiveSearch:
        box, rng = Box.around(space), np.random.default_rng(seed)
        search = cls(box, settings, rng, Discovery(box, Precision.told(settings), settings, rng))
        search.groups = None if space.groups is None else Structure.given(space.groups).groups
        return search

    def propose(self, key: int, remaining: int) -> Proposal:
        self.proposals += 1
        self.asked_at[key] = self.results
        if self.team is None or not self.start_is_known:
            return Proposal(self.box.to_user(self._near_start(key)), "start")
        shop = self.team.shop
        shop.remaining, shop.progress = remaining, self.proposals / (self.proposals + remaining)
        shop.width = max(len(self.asked_at), shop.width * (1 - 0.1 / shop.width))
        if self.structure is None:
            if not self.discovery.started:
                current = shop.context.current
                self.discovery.start(current.x, current.outcome.value, remaining)
            point = self.discovery.propose(key, int(shop.width))
            if point is not None:
                self.loose[key] = point
                return Proposal(self.box.to_user(point), "grouping")
            if self.discovery.structure is not None:
                self._begin_search(self.discovery.structure, shop)
        if self.proposals % RECHECK_PERIOD == 0:
            if self.merit.constrained:
                self.merit.adapt(shop.context.current.outcome, shop.progress > 0.85)
            if shop.precision.noise:
                current = self.rechecks[key] = shop.context.current
                return Proposal(self.box.to_user(current.x + NUDGE * self.rng.standard_normal(self.box.size)), "search")
        point, group = self.team.propose(key)
        return Proposal(self.box.to_user(point), "grouping" if self.structure is None else "search", group)

    def observe(self, key: int, outcome: Outcome) -> None:
        self.results += 1
        self.asked_at.pop(key, None)
        self._see(outcome)
        if key in self.loose:
            self._consider(self.loose.pop(key), outcome)
            self.discovery.observe(key, outcome.value)
        elif key in self.rechecks:
            current = self.rechecks.pop(key)
            if not outcome.failed:
                precision = self.discovery.precision
                difference = outcome.value - current.outcome.value
                if not current.is_selected:
                    precision.noise = math.sqrt(0.75 * precision.noise**2 + 0.25 * 0.55 * difference**2)
                value = current.outcome.value + (1.0 if current.is_selected else 0.5) * difference
                current.outcome, current.is_selected = Outcome(value, outcome.constraints), False
        elif self.team is not None:
            self.team.observe(key, outcome)
        if self.team is not None and self.asked_at:
            oldest = next(iter(self.asked_at))
            if self.results - self.asked_at[oldest] > K('pat',PATIENCE) * self.team.shop.width + 10:
                del self.asked_at[oldest]
                self.discovery.observe(oldest, math.nan)
                self.team.observe(oldest, None)

    def adopt(self, x: Vector, outcome: Outcome) -> None:
        self._see(outcome)
        point = self.box.from_user(x)
        self.start_is_known = self.start_is_known or not point.any()
        self._consider(point, outcome)

    def take_notes(self) -> list[str]:
        notes, self.notes = self.notes, []
        return notes

    def _see(self, outcome: Outcome) -> None:
        if not outcome.failed:
            self.discovery.precision.see(outcome.value)
            self.merit.see(outcome)

    def _near_start(self, key: int) -> Vector:
        """The start itself, then points about it: ever further out, for as long as they fail."""
        spread = min(0.3, 0.05 + 0.01 * self.results) if self.start_is_known else 0.0
        self.start_is_known = True
        point = self.loose[key] = self.box.snap(spread * self.rng.standard_normal(self.box.size))
        return point

    def _consider(self, point: Vector, outcome: Outcome) -> None:
        if self.team is not None:
            self.team.shop.context.consider(point, outcome, self.team.shop.margin)
        elif not outcome.failed:
            context = Context.at(point, outcome, self.merit)
            shop = Workshop(self.box, context, self.discovery.precision, self.rng)
            self.team = Coevolution(shop, Scheduler.over(stopgap(shop), greedy=True), Frontier.of(self.box))

    def _begin_search(self, structure: Structure, shop: Workshop) -> None:
        self.structure, self.groups = structure, structure.groups
        if structure.invisible:
            self.notes.append(
                "No structure can be seen: the objective's noise or rounding is as large as the effects of "
                "its variables. The search goes on without groups. Print more digits, if you can."
            )
        if structure.multiplicative and not self.merit.constrained:
            self.merit.log_unit = 1e-100 * abs(shop.context.current.outcome.value) + 1e-300
            structure.effects = None
        scheduler = Scheduler.over(line_up(structure, self.settings, shop), self.settings.uses("scheduler"))
        group_of = {group[0]: number for number, group in enumerate(self.groups) if len(group) == 1}
        self.team = Coevolution(shop, scheduler, self.team.frontier, group_of)
