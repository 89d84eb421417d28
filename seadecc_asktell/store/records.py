"""A run as its readers see it."""

from __future__ import annotations

from dataclasses import dataclass

from .rows import ResultRow, TrialRow
from .settings import Vector


@dataclass(frozen=True, eq=False)
class Best:
    """The best feasible point that was really evaluated."""

    id: int
    value: float
    constraints: tuple[float, ...]
    x: Vector

    @classmethod
    def of(cls, result: ResultRow, x: Vector) -> Best:
        assert result.value is not None
        return cls(result.id, result.value, result.constraints, x)


@dataclass(frozen=True, eq=False)
class Record:
    """One trial or added point. Times are Unix times."""

    id: int
    status: str  # "pending", "ok" or "failed"
    value: float | None  # None unless "ok"
    constraints: tuple[float, ...]
    reason: str | None
    worker: str | None
    stage: str  # "added", "start", "grouping" or "search"
    group: int  # an index into the run's groups; -1 for none
    asked: float
    started: float | None
    finished: float | None
    x: Vector | None  # None when the points were not asked for

    @classmethod
    def of(cls, trial: TrialRow, result: ResultRow | None, x: Vector | None) -> Record:
        origin = (trial.stage, trial.group, trial.asked)
        if result is None:
            return cls(trial.id, "pending", None, (), None, None, *origin, None, None, x)
        answer = (result.status, result.value, result.constraints, result.reason, result.worker)
        return cls(trial.id, *answer, *origin, result.started, result.finished, x)


@dataclass(frozen=True, eq=False)
class Summary:
    evaluations: int  # told and failed trials
    failed: int
    pending: int
    added: int
    budget: int
    best: Best | None
    done: bool
    stage: str  # "start", "grouping", "search" or "done"
    groups: list[list[int]] | None
    notes: list[str]
