"""The engine for one number over a box: learn which variables interact, then coevolve the groups."""

from __future__ import annotations

import math
from dataclasses import field

import numpy as np

from ..contract import Outcome, Proposal, Space, Vector, state
from .box import Box
from .coevolution import Coevolution
from .grouping.discovery import Discovery
from .grouping.structure import Structure
from .grouping.tracker import Tracker
from .lineup import line_up, stopgap
from .merit import Merit
from .overview import Overview
from .precision import Precision
from .scheduler import ERA, WHOLE
from .settings import Settings

PATIENCE = 6  # a result is overdue when all the other workers have each returned this many meanwhile
STALLED = 0.05  # of the value, in an era
FEW_WORKERS = 4
REGROUP_GROWTH = 3  # a budget raised by this factor earns an unfinished grouping another try
NO_STRUCTURE = (
    "No structure can be seen: the objective's noise or rounding hides the effects of single variables. "
    "The search goes on without groups. If the simulator can print more digits, let it."
)


@state
class GroupSearch:
    box: Box
    settings: Settings
    rng: np.random.Generator
    discovery: Discovery
    merit: Merit
    coevolution: Coevolution
    overview: Overview
    structure: Structure | None = None
    tracker: Tracker | None = None
    groups: list[list[int]] | None = None
    asked_at: dict[int, int] = field(default_factory=dict)  # how many results had come when each was asked
    loose: dict[int, Vector] = field(default_factory=dict)  # points that belong to no solver
    results: int = 0
    proposals: int = 0
    level: float = math.inf  # the context's value an era ago, while a learnt scale is on trial
    notes: list[str] = field(default_factory=list)

    @classmethod
    def at(
        cls, x: Vector, outcome: Outcome, space: Space, settings: Settings, rng: np.random.Generator
    ) -> GroupSearch:
        """From a point that has worked."""
        box, precision, merit = Box.around(space), Precision.told(settings), Merit()
        precision.see(outcome.value)
        coevolution = Coevolution.at(box.from_user(x), outcome, box, merit, precision, rng)
        coevolution.employ(stopgap(coevolution.shop), [], greedy=True)
        return cls(
            box,
            settings,
            rng,
            Discovery(box, precision, settings, rng),
            merit,
            coevolution,
            Overview(settings.uses("trend")),
        )

    def propose(self, key: int, remaining: int) -> Proposal:
        self.proposals += 1
        self.asked_at[key] = self.results
        shop = self.coevolution.shop
        shop.remaining, shop.progress = remaining, self.proposals / (self.proposals + remaining)
        shop.width = max(len(self.asked_at), shop.width - 0.1, 1.0)
        if (
            self.structure
            and not self.structure.complete
            and remaining > REGROUP_GROWTH * self.discovery.budget
        ):
            self._forget_structure()
        if self.structure is None and (probe := self._probe(key)) is not None:
            return Proposal(self.box.to_user(probe), "grouping")
        if self.tracker and (probe := self.tracker.propose(key, shop.context.current)) is not None:
            return Proposal(self.box.to_user(probe), "search")
        if self.tracker and not self.proposals % (ERA * self.box.size):
            self._doubt_scale()
        point, group = self.coevolution.propose(key)
        if self.structure is None:
            return Proposal(self.box.to_user(point), "grouping")
        return Proposal(self.box.to_user(point), "search", group)

    def observe(self, key: int, outcome: Outcome) -> None:
        self.results += 1
        self.asked_at.pop(key, None)
        self._see(outcome)
        if self.tracker:
            self.tracker.observe(key, outcome.value)
        self.overview.observe(key, outcome, self.coevolution.shop)
        if key in self.loose:
            point = self.loose.pop(key)
            if not self.discovery.started:
                self.coevolution.frontier.see(point, self.coevolution.shop.context.current.x, outcome.failed)
            self._consider(point, outcome)
            self.discovery.observe(key, outcome.value)
        else:
            self.coevolution.observe(key, outcome)
        if self.asked_at:
            oldest = next(iter(self.asked_at))
            if self.results - self.asked_at[oldest] > PATIENCE * self.coevolution.shop.width + 10:
                del self.asked_at[oldest]
                self.discovery.observe(oldest, math.nan)
                self.coevolution.observe(oldest, None)
                self.overview.observe(oldest, None, self.coevolution.shop)
                if self.tracker:
                    self.tracker.observe(oldest, math.nan)

    def adopt(self, x: Vector, outcome: Outcome) -> None:
        self._see(outcome)
        self._consider(self.box.from_user(x), outcome)

    @property
    def suits_one_model(self) -> bool:
        """Whether the ground is smooth, there are no groups to use, and differences would do badly.

        They need exact values, and leave many workers idle between gradients.
        """
        structure, shop = self.structure, self.coevolution.shop
        if structure is None or structure.is_given or self.merit.scale or not self.overview.is_smooth:
            return False
        is_one_piece = max(map(len, structure.groups)) > max(1, 0.8 * self.box.size)
        return (
            is_one_piece and not shop.precision.noise and (shop.precision.rounded or shop.width > FEW_WORKERS)
        )

    def take_notes(self) -> list[str]:
        notes, self.notes = self.notes, []
        return notes

    def _see(self, outcome: Outcome) -> None:
        if outcome.failed:
            self.coevolution.shop.has_seen_failure = True
        else:
            self.discovery.precision.see(outcome.value)

    def _consider(self, point: Vector, outcome: Outcome) -> None:
        shop = self.coevolution.shop
        shop.context.consider(point, outcome, shop.margin)

    def _probe(self, key: int) -> Vector | None:
        """The grouping's next point. None while it waits, and when it has finished."""
        shop = self.coevolution.shop
        if not self.overview.is_over:
            if (point := self.overview.propose(key, shop)) is not None:
                self.loose[key] = point
            if not self.overview.is_over:
                return point
        if not self.discovery.started:
            origin = shop.context.current
            # With few digits, a model of everything does better than groups that are partly wrong.
            skips = self.overview.is_smooth and shop.has_few_digits and self.settings.uses("model")
            self.discovery.start(origin.x, origin.outcome.value, shop.remaining, skips)
        point = self.discovery.propose(key, int(shop.width))
        if point is not None:
            self.loose[key] = point
        elif (structure := self.discovery.structure) is not None:
            self.structure, self.groups = structure, structure.groups
            if structure.invisible:
                self.notes.append(NO_STRUCTURE)
            if structure.multiplicative:
                self.merit.take_logarithms(shop.context.current.outcome.value)
                structure.effects = None
            if structure.tracker:
                self.tracker, self.merit.scale = structure.tracker, structure.tracker.scale
            arms = line_up(structure, self.settings, shop)
            self.coevolution.employ(arms, self.groups, greedy=self.settings.uses("scheduler"))
        return point

    def _doubt_scale(self) -> None:
        """A function that is nearly U(a sum) passes for one. If the search stalls, its groups go."""
        shop = self.coevolution.shop
        before, self.level = self.level, shop.context.current.outcome.value
        if self.coevolution.scheduler.is_crawling and before - self.level < STALLED * abs(self.level):
            self.tracker = self.merit.scale = None
            self.structure = Structure([list(range(self.box.size))], dense=True)
            arms = line_up(self.structure, self.settings, shop)
            for arm in arms:
                arm.group = WHOLE
            self.coevolution.employ(arms, [], greedy=self.settings.uses("scheduler"))

    def _forget_structure(self) -> None:
        self.structure = self.tracker = self.merit.scale = None
        self.discovery = Discovery(self.box, self.discovery.precision, self.settings, self.rng)
