"""The context vector of cooperative coevolution, with our own merging of asynchronous improvements.

A solver's gain is measured against the point that its job began from (C2). If the context has moved on
since, the improvement goes into a merged candidate, and one more evaluation tests that (C3).
"""

from __future__ import annotations

from dataclasses import field

import numpy as np

from ...contract import Indices, Outcome, Vector, state
from .constants import IMPROVEMENTS_KEPT
from .fitness import Fitness

NOBODY = -1  # as an author, which is otherwise the number of a scheduler's arm


@state
class Point:
    x: Vector  # (D,), in the unit box
    authors: Indices  # (D,): who last moved each variable
    version: int  # it holds the improvements up to this one
    outcome: Outcome  # of an untested merged candidate: that of its latest part
    is_selected: bool = False  # chosen for its value, which noise then biases downwards


@state
class Improvement:
    version: int
    indices: Indices
    gain: float


@state
class ContextVector:
    fitness: Fitness
    current: Point  # always an evaluated point
    moved_at: Indices  # (D,): the version of each variable's latest improvement
    version: int = 0
    merged: Point | None = None  # `current` with the improvements since
    merged_needs_test: bool = False
    best_part: Point | None = None  # the best evaluated point among those improvements
    improvements: list[Improvement] = field(default_factory=list)

    @classmethod
    def at(cls, x: Vector, outcome: Outcome, fitness: Fitness) -> ContextVector:
        return cls(fitness, Point(x, np.full(len(x), NOBODY), 0, outcome), np.zeros(len(x), dtype=np.intp))

    @property
    def latest(self) -> Vector:
        """The variables with all improvements, tested or not."""
        return (self.merged or self.current).x

    def consider(self, x: Vector, outcome: Outcome, margin: float) -> None:
        """Move to a point from outside the solvers, if it is better by more than `margin`."""
        if self.fitness.of(outcome) < self.fitness.of(self.current.outcome) - margin:
            self._restart_from(Point(x, np.full(len(x), NOBODY), 0, outcome))

    def offer(
        self, base: Point, indices: Indices, values: Vector, outcome: Outcome, author: int, margin: float
    ) -> float:
        """Take `values` for `indices` if the gain (C2) is more than `margin`. Returns the gain taken."""
        fitness = self.fitness.of(outcome)
        gain = self.fitness.of(base.outcome) - fitness - self._gained_since(base, indices)
        if not gain > margin:
            return 0.0
        self._record(indices, gain)
        evaluated = self._moved(base, indices, values, outcome, author)
        if (base is self.current and self.merged is None) or len(indices) == len(base.x):
            self._move_to(evaluated)
        else:
            self.merged = self._moved(self.merged or self.current, indices, values, outcome, author)
            self.merged_needs_test = True
            if fitness < self.fitness.of((self.best_part or self.current).outcome):
                self.best_part = evaluated
        return gain

    def begin_test(self) -> Point:
        """The merged candidate, to be evaluated and then given to `end_test`."""
        assert self.merged is not None
        self.merged_needs_test = False
        return self.merged

    def end_test(self, candidate: Point, outcome: Outcome | None, margin: float) -> None:
        """Accept or reject a merged candidate (C3). `outcome` is None if it is overdue."""
        if candidate.version <= self.current.version:
            return
        is_latest = candidate is self.merged
        if outcome is None or (outcome.failed and not is_latest):
            self.merged_needs_test |= is_latest
            return  # a later test will tell
        fallback = self._take_fallback(candidate)
        if not self.fitness.of(outcome) <= self.fitness.of(fallback.outcome) + margin:
            self._restart_from(self.best_part or fallback)
            return
        self.current = Point(candidate.x, candidate.authors, candidate.version, outcome)
        if is_latest:
            self.merged, self.merged_needs_test = None, False

    def _take_fallback(self, candidate: Point) -> Point:
        """The best evaluated point that a merged candidate must match."""
        if self.best_part is None or self.best_part.version > candidate.version:
            return self.current
        fallback, self.best_part = self.best_part, None
        return fallback

    def _record(self, indices: Indices, gain: float) -> None:
        self.version += 1
        self.moved_at[indices] = self.version
        self.improvements.append(Improvement(self.version, indices, gain))
        del self.improvements[:-IMPROVEMENTS_KEPT]

    def _restart_from(self, point: Point) -> None:
        self.version += 1
        self.improvements.clear()
        self._move_to(Point(point.x, point.authors, self.version, point.outcome))

    def _move_to(self, point: Point) -> None:
        self.current, self.merged, self.merged_needs_test, self.best_part = point, None, False, None

    def _moved(self, point: Point, indices: Indices, values: Vector, outcome: Outcome, author: int) -> Point:
        x, authors = point.x.copy(), point.authors.copy()
        x[indices], authors[indices] = values, author
        return Point(x, authors, self.version, outcome)

    def _improvements_since(self, point: Point) -> list[Improvement]:
        return [improvement for improvement in self.improvements if improvement.version > point.version]

    def _gained_since(self, base: Point, indices: Indices) -> float:
        """The sum in (C2): what has been gained in these variables since `base`, and would be overwritten."""
        if base.version == self.version:
            return 0.0
        if len(indices) == len(base.x):
            untested = sum(part.gain for part in self._improvements_since(self.current))
            return self.fitness.of(base.outcome) - self.fitness.of(self.current.outcome) + untested
        if self.moved_at[indices].max() <= base.version:
            return 0.0
        inside = np.zeros(len(base.x), dtype=bool)
        inside[indices] = True
        return sum(
            later.gain * np.count_nonzero(inside[later.indices]) / len(later.indices)
            for later in self._improvements_since(base)
        )
