"""Cooperative coevolution, made asynchronous: hands out the solvers' moves, and brings the results back."""

from __future__ import annotations

import math
from dataclasses import field

from ...contract import Outcome, Vector, state
from ..measurement.hidden_bounds import HiddenBounds
from .constants import MERGE_SPACING, MERGES_IN_FLIGHT, REEVALUATION_OFFSET, REEVALUATION_PERIOD
from .context import Point
from .scheduler import GROUP_OF_VARIABLE, NO_GROUP, Scheduler
from .solvers.job import Environment, Job


@state
class CooperativeCoevolution:
    env: Environment
    hidden_bounds: HiddenBounds
    scheduler: Scheduler
    group_of: dict[int, int] = field(default_factory=dict)  # for separable variables
    ready: list[Job] = field(default_factory=list)  # jobs with moves to hand out
    # What is being evaluated, by key:
    moves: dict[int, tuple[Job, int, Vector]] = field(default_factory=dict)  # with its row and its point
    merges: dict[int, Point] = field(default_factory=dict)
    reevaluations: dict[int, Point] = field(default_factory=dict)
    proposals: int = 0
    merged_at: int = 0  # the proposal that was the latest merged candidate

    def replace_solvers(self, scheduler: Scheduler, groups: list[list[int]]) -> None:
        """The old solvers' jobs are dropped."""
        self.scheduler = scheduler
        self.group_of = {group[0]: number for number, group in enumerate(groups) if len(group) == 1}
        self.ready, self.moves = [], {}

    def propose(self, key: int) -> tuple[Vector, int]:
        """A point of the unit box, (D,), and the group that it searches."""
        env, context = self.env, self.env.context
        self.proposals += 1
        if env.precision.noise and self.proposals % REEVALUATION_PERIOD == 0:
            self.reevaluations[key] = context.current
            return context.current.x + REEVALUATION_OFFSET * env.rng.standard_normal(env.box.size), NO_GROUP
        if context.merged_needs_test and self._may_test_merge():
            self.merged_at, self.merges[key] = self.proposals, context.begin_test()
            return self.merges[key].x, NO_GROUP
        return self._next_move(key)

    def observe(self, key: int, outcome: Outcome | None) -> None:
        """Take a result, or None to stop waiting for it."""
        if key in self.moves:
            self._observe_move(*self.moves.pop(key), outcome)
        elif key in self.merges:
            self.env.context.end_test(self.merges.pop(key), outcome, self.env.margin)
        elif (point := self.reevaluations.pop(key, None)) and outcome and not outcome.failed:
            self._observe_reevaluation(point, outcome)

    def _may_test_merge(self) -> bool:
        spacing = max(MERGE_SPACING, self.env.workers / MERGES_IN_FLIGHT)
        return not self.merges or self.proposals - self.merged_at > spacing

    def _next_move(self, key: int) -> tuple[Vector, int]:
        if not self.ready:
            self._open_job()
        job = self.ready[-1]
        row, point = job.issued, job.point(job.issued)
        self.moves[key] = job, row, point
        job.issued += 1
        if job.issued == len(job.moves):
            self.ready.pop()
        group, (indices, _) = self.scheduler.arms[job.author].group, job.moves[row]
        return point, self.group_of[int(indices[0])] if group == GROUP_OF_VARIABLE else group

    def _open_job(self) -> None:
        """Every portfolio has a CMA-ES, which always has work."""
        for number in self.scheduler.arms_in_turn():
            job = self.scheduler.arms[number].solver.open(self.env)
            if job is not None:
                job.author = number
                self._queue(job)
                return

    def _queue(self, job: Job) -> None:
        self.scheduler.charge(job.author, job.waiting)
        self.ready.append(job)

    def _observe_move(self, job: Job, row: int, point: Vector, outcome: Outcome | None) -> None:
        if outcome is not None:
            self.hidden_bounds.see(point, job.base.x, outcome.failed)
        job.outcomes[row] = outcome
        job.waiting -= 1
        if not job.waiting:
            self._advance(job)

    def _advance(self, job: Job) -> None:
        self.scheduler.arms[job.author].solver.advance(job, self.env)
        if job.waiting:
            self._queue(job)
        else:
            self.scheduler.credit(job.author, self._offer(job), len(job.moves))

    def _offer(self, job: Job) -> float:
        """Offer the job's best move, or its preferred one, to the context. Returns the gain."""
        changes = job.changes(self.env)
        rows = (row for row in range(job.first_offerable, len(changes)) if changes[row] < math.inf)
        row, margin = min(rows, key=changes.__getitem__, default=None), self.env.margin
        if job.preferred is not None:
            row, margin = job.preferred, -margin
        if row is None or not changes[row] < -margin or (outcome := job.outcomes[row]) is None:
            return 0.0
        gain = self.env.context.offer(job.base, *job.moves[row], outcome, job.author, margin)
        self.env.context.current.is_selected = job.preferred is None
        return gain

    def _observe_reevaluation(self, point: Point, outcome: Outcome) -> None:
        """A reading that was selected is biased, and is replaced. Another is averaged with the new one."""
        if point.is_selected:
            point.outcome, point.is_selected = Outcome(outcome.value), False
        else:
            difference = outcome.value - point.outcome.value
            self.env.precision.see_repeat(difference)
            point.outcome = Outcome(outcome.value - difference / 2)
