"""The running totals of a run, which follow from its rows."""

from __future__ import annotations

from typing import Any

from .rows import ADDED, ResultRow, TrialRow
from .settings import Settings


class Tally:
    def __init__(self, settings: Settings) -> None:
        self._settings = settings
        self._sign = -1.0 if settings.maximize else 1.0
        self._latest_stage = "start"
        self._best_score = float("inf")
        self.step = 0
        self.next_id = 0
        self.evaluations = 0
        self.failed = 0
        self.added: set[int] = set()
        self.pending: set[int] = set()
        self.best: ResultRow | None = None
        self.constraint_count: int | None = None
        self.exhausted = False  # every point of an all-integer space has been handed out

    @property
    def remaining(self) -> int:
        """How many more trials may be handed out."""
        if self.exhausted or self.reached_target:
            return 0
        return self._settings.budget - self.evaluations - len(self.pending)

    @property
    def reached_target(self) -> bool:
        target = self._settings.target
        return target is not None and self._best_score <= self._sign * target

    @property
    def done(self) -> bool:
        return self.reached_target or (not self.pending and self.remaining <= 0)

    @property
    def stage(self) -> str:
        return "done" if self.done else self._latest_stage

    def count_trial(self, row: TrialRow) -> None:
        self.step += 1
        self.next_id = row.id + 1
        if row.stage == ADDED:
            self.added.add(row.id)
        else:
            self.pending.add(row.id)
            self._latest_stage = row.stage

    def count_result(self, row: ResultRow) -> None:
        """Results are counted in the order of their steps, each after its trial."""
        self.step += 1
        if row.id in self.pending:
            self.pending.remove(row.id)
            self.evaluations += 1
            self.failed += row.value is None
        if row.value is None:
            return
        constraints = row.constraints if row.packed_constraints else ()
        if len(constraints) != self.constraint_count:
            # Points added with other constraints than the simulator's are not known to be feasible.
            self.constraint_count, self.best, self._best_score = len(constraints), None, float("inf")
        score = self._sign * row.value
        if score < self._best_score and max(constraints, default=0) <= 0:
            self.best, self._best_score = row, score

    def to_plain(self) -> dict[str, Any]:
        """What a reader needs to report on the run without going through its rows."""
        return {
            "step": self.step,
            "next_id": self.next_id,
            "evaluations": self.evaluations,
            "failed": self.failed,
            "pending": len(self.pending),
            "added": len(self.added),
            "best": None if self.best is None else self.best.id,
            "stage": self.stage,
            "exhausted": self.exhausted,
        }
