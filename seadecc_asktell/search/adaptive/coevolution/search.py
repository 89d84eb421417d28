"""The stages of the engine: explore, learn which variables interact, then coevolve the groups.

The scheme is that of cooperative coevolution with differential grouping. docs/coevolution.md has pseudocode.
"""

from __future__ import annotations

import math
from dataclasses import field

import numpy as np

from ...contract import Outcome, Proposal, Space, Vector, state
from ..grouping.differential import DifferentialGrouping
from ..grouping.structure import Structure
from ..grouping.transform.tracker import TransformTracker
from ..measurement.constants import WORKERS_DECAY
from ..measurement.coordinates import UnitBox
from ..measurement.hidden_bounds import HiddenBounds
from ..measurement.precision import Precision
from ..settings import Settings
from . import constants as const
from .context import ContextVector
from .cooperation import CooperativeCoevolution
from .exploration import Exploration
from .fitness import Fitness
from .portfolio import build_portfolio, interim_portfolio
from .scheduler import NO_GROUP, Arm, Scheduler
from .solvers.job import Environment

NO_STRUCTURE = (
    "No structure can be seen: the objective's noise or rounding hides the effects of single variables. "
    "The search goes on without groups. If the simulator can print more digits, let it."
)


@state
class CoevolutionSearch:
    env: Environment
    settings: Settings
    exploration: Exploration
    grouping: DifferentialGrouping
    coevolution: CooperativeCoevolution
    structure: Structure | None = None  # None until the grouping has finished
    tracker: TransformTracker | None = None
    groups: list[list[int]] | None = None
    asked_at: dict[int, int] = field(default_factory=dict)  # how many results had come when each was asked
    probes: dict[int, Vector] = field(default_factory=dict)  # of the exploration and the grouping, in flight
    results: int = 0
    proposals: int = 0
    reviewed_value: float = math.inf  # the context's, at the last review of a learnt transform
    notes: list[str] = field(default_factory=list)

    @classmethod
    def at(
        cls, x: Vector, outcome: Outcome, space: Space, settings: Settings, rng: np.random.Generator
    ) -> CoevolutionSearch:
        """From a point that has worked."""
        box, precision = UnitBox.around(space), Precision.told(settings)
        precision.see(outcome.value)
        env = Environment(box, ContextVector.at(box.from_space(x), outcome, Fitness()), precision, rng)
        scheduler = Scheduler.over(interim_portfolio(env), by_contribution=True)
        return cls(
            env,
            settings,
            Exploration(),
            DifferentialGrouping(box, precision, settings, rng),
            CooperativeCoevolution(env, HiddenBounds.of(box), scheduler),
        )

    def propose(self, key: int, remaining: int) -> Proposal:
        self._count_proposal(key, remaining)
        self._regroup_if_affordable()
        if self.structure is None and (probe := self._next_probe(key)) is not None:
            self.probes[key] = probe
            return Proposal(self.env.box.rounded_to_space(probe), "grouping")
        point, group = self._next_search_point(key)
        x = self.env.box.rounded_to_space(point)
        return Proposal(x, "grouping") if self.structure is None else Proposal(x, "search", group)

    def observe(self, key: int, outcome: Outcome) -> None:
        self.results += 1
        self.asked_at.pop(key, None)
        self._measure(outcome)
        if self.tracker:
            self.tracker.observe(key, outcome.value)
        self.exploration.observe(key, outcome, self.env)
        if key in self.probes:
            self._observe_probe(key, outcome)
        else:
            self.coevolution.observe(key, outcome)
        self._abandon_overdue()

    def adopt(self, x: Vector, outcome: Outcome) -> None:
        self._measure(outcome)
        self.env.context.consider(self.env.box.from_space(x), outcome, self.env.margin)

    @property
    def suits_one_model(self) -> bool:
        """Whether the objective is smooth, there are no groups to use, and finite differences would do badly.

        They need exact values, and leave many workers idle between gradients.
        """
        structure, env = self.structure, self.env
        if structure is None or structure.is_given or env.context.fitness.transform:
            return False
        if not env.ground.is_smooth or env.precision.noise:
            return False
        is_one_group = max(map(len, structure.groups)) > max(1, const.ONE_GROUP_SHARE * env.box.size)
        return is_one_group and (env.precision.rounded or env.workers > const.FEW_WORKERS)

    def take_notes(self) -> list[str]:
        notes, self.notes = self.notes, []
        return notes

    def _count_proposal(self, key: int, remaining: int) -> None:
        env = self.env
        self.proposals += 1
        self.asked_at[key] = self.results
        env.remaining, env.progress = remaining, self.proposals / (self.proposals + remaining)
        env.workers = max(len(self.asked_at), env.workers - WORKERS_DECAY, 1.0)

    def _regroup_if_affordable(self) -> None:
        """A grouping that the budget cut short starts again if the user raises the budget enough."""
        env = self.env
        is_unfinished = self.structure is not None and not self.structure.complete
        if is_unfinished and env.remaining > const.REGROUP_GROWTH * self.grouping.budget:
            self.structure = self.tracker = env.context.fitness.transform = None
            self.grouping = DifferentialGrouping(env.box, env.precision, self.settings, env.rng)

    def _next_probe(self, key: int) -> Vector | None:
        """The next point of the exploration or the grouping. None while they wait, and at their end."""
        probe = None if self.exploration.is_over else self.exploration.propose(key, self.env)
        if not self.exploration.is_over:
            return probe
        if not self.grouping.started:
            self._start_grouping()
        probe = self.grouping.propose(key, int(self.env.workers))
        if probe is None and self.grouping.structure is not None:
            self._use_structure(self.grouping.structure)
        return probe

    def _start_grouping(self) -> None:
        env, origin = self.env, self.env.context.current
        self.grouping.start(origin.x, origin.outcome.value, env.remaining, env.ground.rugged)

    def _use_structure(self, structure: Structure) -> None:
        context = self.env.context
        self.structure, self.groups = structure, structure.groups
        if structure.invisible:
            self.notes.append(NO_STRUCTURE)
        if structure.multiplicative:
            context.fitness.take_logarithms(context.current.outcome.value)
            structure.effects = None  # they were not measured on the logarithm
        if structure.tracker:
            self.tracker, context.fitness.transform = structure.tracker, structure.tracker.transform
        self._schedule(build_portfolio(structure, self.settings, self.env), self.groups)

    def _schedule(self, arms: list[Arm], groups: list[list[int]]) -> None:
        self.coevolution.replace_solvers(Scheduler.over(arms, self.settings.uses("scheduler")), groups)

    def _next_search_point(self, key: int) -> tuple[Vector, int]:
        """A reading that extends the learnt transform, or else the coevolution's point. Also its group."""
        if self.tracker:
            current = self.env.context.current
            if (reading := self.tracker.propose(key, current.x, current.outcome.value)) is not None:
                return reading, NO_GROUP
            if self.proposals % (const.TRANSFORM_REVIEW * self.env.box.size) == 0:
                self._review_transform()
        return self.coevolution.propose(key)

    def _review_transform(self) -> None:
        """A function that is nearly U(a sum) passes for one. If the search stalls, its groups are dropped."""
        env, value = self.env, self.env.context.current.outcome.value
        gain, self.reviewed_value = self.reviewed_value - value, value
        if self.coevolution.scheduler.progress.is_stagnating and gain < const.TRANSFORM_STALL * abs(value):
            self.tracker = env.context.fitness.transform = None
            self.structure = Structure([list(range(env.box.size))], dense=True)
            arms = build_portfolio(self.structure, self.settings, env)
            for arm in arms:
                arm.group = NO_GROUP  # the user is still shown the groups that were found
            self._schedule(arms, [])

    def _measure(self, outcome: Outcome) -> None:
        if outcome.failed:
            self.env.has_seen_failure = True
        else:
            self.env.precision.see(outcome.value)

    def _observe_probe(self, key: int, outcome: Outcome) -> None:
        point, context = self.probes.pop(key), self.env.context
        if not self.grouping.started:
            self.coevolution.hidden_bounds.see(point, context.current.x, outcome.failed)
        context.consider(point, outcome, self.env.margin)
        self.grouping.observe(key, outcome.value)

    def _abandon_overdue(self) -> None:
        """Stop waiting for the oldest proposal, once every other worker has returned several results."""
        key = next(iter(self.asked_at), None)
        longest_wait = const.OVERDUE_ROUNDS * self.env.workers + const.OVERDUE_RESULTS
        if key is None or self.results - self.asked_at[key] <= longest_wait:
            return
        del self.asked_at[key]
        self.grouping.observe(key, math.nan)
        self.coevolution.observe(key, None)
        self.exploration.observe(key, None, self.env)
        if self.tracker:
            self.tracker.observe(key, math.nan)
