"""Cooperative coevolution: hands out the solvers' moves, and brings the results back to them."""

from __future__ import annotations

import math
from dataclasses import field

from ..contract import Outcome, Vector, state
from .context import Point
from .frontier import Frontier
from .lineup import EACH_ITS_OWN, WHOLE
from .scheduler import Scheduler
from .solvers.job import Job, Workshop
from .knobs import K

MERGE_SPACING = 8  # proposals between two drafts that are under way together


@state
class Coevolution:
    shop: Workshop
    scheduler: Scheduler
    frontier: Frontier
    group_of: dict[int, int] = field(default_factory=dict)  # for single variables
    ready: list[Job] = field(default_factory=list)  # jobs with moves to hand out
    moves: dict[int, tuple[Job, int, Vector]] = field(default_factory=dict)
    drafts: dict[int, Point] = field(default_factory=dict)
    since_draft: int = 0

    def propose(self, key: int) -> tuple[Vector, int]:
        """A point, and the group that it searches."""
        context = self.shop.context
        self.since_draft += 1
        if context.draft_is_new and (not self.drafts or self.since_draft > max(MERGE_SPACING, self.shop.width / 8)):
            self.since_draft = 0
            draft = self.drafts[key] = context.take_draft()
            return draft.x, WHOLE
        if not self.ready:
            self._open_job()
        job = self.ready[-1]
        indices, values = job.moves[job.issued]
        row = job.issued
        job.issued += 1
        if job.issued == len(job.moves):
            self.ready.pop()
        point = job.base.x.copy()
        if job.overlay is not None:
            point[job.overlay[0]] = job.overlay[1]
        point[indices] = values
        self.moves[key] = job, row, point
        group = self.scheduler.arms[job.author].group
        return point, self.group_of[int(indices[0])] if group == EACH_ITS_OWN else group

    def observe(self, key: int, outcome: Outcome | None) -> None:
        """Take a result, or None to stop waiting for it."""
        if key in self.drafts:
            self._confirm(self.drafts.pop(key), outcome)
        elif key in self.moves:
            job, row, point = self.moves.pop(key)
            if outcome is not None and K('fr',1):
                self.frontier.see(job.base.x if outcome.failed else point, False)
                if outcome.failed:
                    self.frontier.see(point, True)
            job.outcomes[row] = outcome
            job.waiting -= 1
            if not job.waiting:
                self._advance(job)

    def _open_job(self) -> None:
        for number in self.scheduler.candidates():
            job = self.scheduler.arms[number].solver.open(self.shop)
            if job is not None:
                job.author = number
                self.scheduler.charge(number, job.waiting)
                self.ready.append(job)
                return

    def _advance(self, job: Job) -> None:
        self.scheduler.arms[job.author].solver.advance(job, self.shop)
        if job.waiting:
            self.scheduler.charge(job.author, job.waiting)
            self.ready.append(job)
            return
        changes = [math.inf if math.isnan(change) else change for change in job.changes(self.shop)]
        if job.offerable is not None:
            changes = [change if row in job.offerable else math.inf for row, change in enumerate(changes)]
        row, gain = changes.index(min(changes)), 0.0
        margin = self.shop.margin
        if job.verdict is not None:
            row, margin = job.verdict, -K('loss',1) * margin
        if changes[row] < -margin and (outcome := job.outcomes[row]):
            gain = self.shop.context.offer(job.base, *job.moves[row], outcome, job.author, margin)
            self.shop.context.current.is_selected = job.verdict is None
        self.scheduler.settle(job.author, gain, len(job.moves))

    def _confirm(self, draft: Point, outcome: Outcome | None) -> None:
        context = self.shop.context
        if outcome is None:
            context.draft_is_new = context.draft is not None
            return
        for author, shortfall in context.confirm(draft, outcome, self.shop.margin):
            if author < len(self.scheduler.arms):
                self.scheduler.settle(author, -shortfall, 0)
