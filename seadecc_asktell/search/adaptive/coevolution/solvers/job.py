"""The interface of a solver: it opens jobs, and reads their results. It never waits, and never evaluates."""

from __future__ import annotations

import math
from dataclasses import field
from typing import Any, Protocol

import numpy as np

from ....contract import Indices, Outcome, Vector, state
from ...measurement.coordinates import UnitBox
from ...measurement.precision import Precision
from ...measurement.ruggedness import Ruggedness
from ..constants import COARSE, FEW_DIGITS, SIGNIFICANT
from ..context import ContextVector, Point


@state
class Environment:
    """What all solvers share."""

    box: UnitBox
    context: ContextVector
    precision: Precision
    rng: np.random.Generator
    ground: Ruggedness = field(default_factory=Ruggedness)  # along the first line through all variables
    remaining: int = 0  # evaluations
    progress: float = 0.0  # the share of the budget that is spent
    workers: float = 1.0  # how many evaluations are usually in flight at once
    has_seen_failure: bool = False

    def error(self, point: Point) -> float:
        """The size of the rounding and noise in a fitness near this point's."""
        outcome = point.outcome
        return self.context.fitness.slope(outcome) * self.precision.scatter(outcome.value)

    @property
    def is_coarse(self) -> bool:
        """Whether the values have too few good digits for gradients to be the first choice."""
        value = self.context.current.outcome.value
        return self.precision.noise > 0 or self.precision.rounding(value) > COARSE * abs(value) > 0

    @property
    def has_few_digits(self) -> bool:
        value = self.context.current.outcome.value
        return self.precision.rounding(value) > FEW_DIGITS * abs(value) > 0

    @property
    def margin(self) -> float:
        """A smaller gain may be luck (C1)."""
        return SIGNIFICANT * self.precision.noise * self.context.fitness.slope(self.context.current.outcome)


@state
class Job:
    """Moves to evaluate from one base point. A move gives new values to some variables."""

    base: Point
    memo: Any = None  # the solver's own
    author: int = 0  # the number of the solver's arm
    moves: list[tuple[Indices, Vector]] = field(default_factory=list)
    outcomes: list[Outcome | None] = field(default_factory=list)  # None while awaited, and if overdue
    issued: int = 0  # moves handed out
    waiting: int = 0  # moves without a result, handed out or not
    overlay: tuple[Indices, Vector] | None = None  # applied to the base before each move
    first_offerable: int = 0  # the context cannot take earlier moves, as they depend on the overlay
    preferred: int | None = None  # the move to offer instead of the best, unless it is clearly a loss

    def add(self, indices: Indices, values: Vector) -> None:
        self.moves.append((indices, values))
        self.outcomes.append(None)
        self.waiting += 1

    def add_one(self, index: int, value: float) -> None:
        self.add(np.array([index]), np.array([value]))

    def point(self, row: int) -> Vector:
        """Where a move leads: (D,)."""
        point, (indices, values) = self.base.x.copy(), self.moves[row]
        if self.overlay is not None:
            point[self.overlay[0]] = self.overlay[1]
        point[indices] = values
        return point

    def changes(self, env: Environment, first: int = 0) -> list[float]:
        """Each move's fitness less the base's: infinite if it failed, NaN if it is overdue."""
        fitness = env.context.fitness.of
        base = fitness(self.base.outcome)
        return [math.nan if outcome is None else fitness(outcome) - base for outcome in self.outcomes[first:]]


class Solver(Protocol):
    def open(self, env: Environment) -> Job | None:
        """New work from the current context, or None while it must wait or has nothing left to try."""

    def advance(self, job: Job, env: Environment) -> None:
        """Read the results. The job goes on if this adds moves; else its best move is offered."""

    @property
    def job_size(self) -> int:
        """About how many evaluations a job takes."""

    def expected_rate(self, rate: float) -> float:
        """The gain per evaluation to expect of it, given the `rate` that it has had lately (C4)."""
