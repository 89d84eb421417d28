"""Cooperative coevolution: the groups take turns, and each is searched inside the context vector."""

from __future__ import annotations

from dataclasses import field

import numpy as np

from ..contract import Indices, Proposal, Space, Vector, state
from .ranking import FAILED, Score, Scored
from .seade import Seade
from .settings import Settings

_WHOLE_SPACE = -1  # in place of a group, while looking for any point that the simulator can evaluate
_LEAST_GENERATIONS = 5  # of a turn after the first pass, which starts by evaluating its population again


@state
class Turn:
    """One group's search, a generation at a time."""

    group: int
    variables: Indices
    context: Vector
    solver: Seade
    allowance: int  # evaluations not yet given to a generation
    scores: list[Score | None] = field(default_factory=list)  # of the generation under way
    sent: int = 0

    def propose(self) -> tuple[int, Vector] | None:
        """A slot of the generation, and its point."""
        if not self.scores:
            self.scores, self.sent = [None] * min(len(self.solver.breed()), self.allowance), 0
            self.allowance -= len(self.scores)
        if self.sent == len(self.scores):
            return None
        self.sent += 1
        return self.sent - 1, self.in_context(self.solver.trials[self.sent - 1])

    def observe(self, slot: int, score: Score) -> bool:
        """True when this completes the generation."""
        self.scores[slot] = score
        if None in self.scores:
            return False
        self.solver.select([score for score in self.scores if score is not None])
        self.scores = []
        return True

    def in_context(self, values: Vector) -> Vector:
        x = self.context.copy()
        x[self.variables] = values
        return x


@state
class Coevolution:
    space: Space
    settings: Settings
    rng: np.random.Generator
    groups: list[list[int]]
    context: Scored
    spare: Scored  # the context to fall back on, if nothing can be evaluated in the first one
    informed: bool  # the context holds the user's knowledge, so the populations should start with it
    passes: int = 0
    plan: list[tuple[int, int]] = field(default_factory=list)  # the turns to come: group and allowance
    turn: Turn | None = None
    slots: dict[int, int] = field(default_factory=dict)  # of the pending keys
    populations: dict[int, Vector] = field(default_factory=dict)  # as each group's last turn left it

    def propose(self, key: int, remaining: int) -> Proposal | None:
        if self.turn is None:
            self.plan = self.plan or self._plan_pass(remaining)
            self.turn = self._open_turn(*self.plan.pop(0))
        if (trial := self.turn.propose()) is None:
            return None
        self.slots[key], x = trial
        return Proposal(x, "search", self.turn.group)

    def observe(self, key: int, score: Score) -> None:
        slot, turn = self.slots.pop(key), self.turn
        if turn is None or not turn.observe(slot, score):
            return
        if turn.solver.best.score == FAILED:
            self._leave_context(turn)
        elif turn.allowance == 0:
            self._improve_context(Scored(turn.in_context(turn.solver.best.x), turn.solver.best.score))
            self.populations[turn.group] = turn.solver.ranked_population()
            self.turn = None

    def adopt(self, point: Scored) -> None:
        """A turn under way keeps its own context, so that its scores stay comparable."""
        self.informed |= point.score < self.context.score
        self._improve_context(point)

    def _improve_context(self, point: Scored) -> None:
        if point.score < self.context.score:
            self.context = point

    def _plan_pass(self, remaining: int) -> list[tuple[int, int]]:
        """Share the budget by group size. The paper has one pass; a raised budget gets more."""
        covered = np.cumsum([len(group) for group in self.groups]).tolist()
        shares = np.diff([0, *(remaining * size // covered[-1] for size in covered)]).tolist()
        if self.passes:
            shares = [max(share, _LEAST_GENERATIONS * self.settings.population) for share in shares]
        self.passes += 1
        return [(group, share) for group, share in enumerate(shares) if share]

    def _open_turn(self, group: int, allowance: int) -> Turn:
        variables = np.arange(self.space.size) if group == _WHOLE_SPACE else np.array(self.groups[group])
        bounds = self.space.lower[variables], self.space.upper[variables]
        keep_context = (self.informed or self.passes > 1) and self.context.score != FAILED
        population = self.populations.pop(group, None)
        if population is None:
            population = self.rng.uniform(*bounds, (self.settings.population, len(variables)))
        own_part = Scored(self.context.x[variables], self.context.score)
        solver = Seade.start(self.settings, self.rng, bounds, own_part, population, keep_context)
        return Turn(group, variables, self.context.x, solver, allowance)

    def _leave_context(self, turn: Turn) -> None:
        """Neither the context nor any change to this group works: the fault lies in other variables."""
        self.turn = None
        if turn.allowance:
            self.plan.insert(0, (turn.group, turn.allowance))
        self._improve_context(self.spare)
        if self.context.score == FAILED:
            self.plan.insert(0, (_WHOLE_SPACE, self.settings.population))
