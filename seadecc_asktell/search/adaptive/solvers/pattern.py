"""Coordinate search on variables that interact: each in turn tries a step, the other way, then a parabola."""

from __future__ import annotations

import math
from dataclasses import field

import numpy as np

from ...contract import Indices, Vector, state
from .job import Job, Workshop
from .parabola import vertex

FIRST_STEP = 0.25
SHORTEST = 1e-13


@state
class Pattern:
    indices: Indices
    steps: Vector  # signed: the way that worked last
    gains: Vector  # of each variable's latest visits
    waits: Vector  # visits to others since then
    busy: list[int] = field(default_factory=list)
    job_size: int = 3
    hope: float = 0.0

    @classmethod
    def on(cls, indices: Indices, rng: np.random.Generator) -> Pattern:
        size = len(indices)
        steps = FIRST_STEP * rng.choice([-1.0, 1.0], size) * rng.uniform(0.8, 1.2, size)
        return cls(indices, steps, np.full(size, -1.0), rng.permutation(size) + float(size))

    def open(self, shop: Workshop) -> Job | None:
        base = shop.context.current
        known = self.gains >= 0
        typical = self.gains[known].mean() + 1e-300 if known.any() else 1.0
        urges = self.waits * np.sqrt(np.where(known, self.gains / typical + 0.01, 4.0))
        urges[self.busy] = -1
        if shop.context.draft is not None:
            urges[shop.context.latest[self.indices] != base.x[self.indices]] = -1
        slot = int(urges.argmax())
        if urges[slot] < 0:
            return None
        self.busy.append(slot)
        self.waits += 1
        self.waits[slot] = 0
        job, index = Job(base, slot), int(self.indices[slot])
        step = math.copysign(max(abs(self.steps[slot]), shop.box.grain[index]), self.steps[slot])
        if not (self._try(job, index, step, shop) or self._try(job, index, -step, shop)):
            self._try(job, index, FIRST_STEP, shop)
        return job

    def advance(self, job: Job, shop: Workshop) -> None:
        slot, index = job.memo, int(self.indices[job.memo])
        here = job.base.x.item(index)
        offsets = [0.0, *(values.item() - here for _, values in job.moves)]
        levels = [0.0, *(math.inf if math.isnan(change) else change for change in job.changes(shop))]
        if len(offsets) == 2 and levels[1] >= -shop.margin and self._try(job, index, -offsets[1], shop):
            return
        best = levels.index(min(levels))
        if len(offsets) == 3:
            place, drop = vertex(offsets, levels)
            place = min(max(place, -3 * abs(offsets[1])), 3 * abs(offsets[1]))
            if drop > max(-0.3 * levels[best], shop.error(job.base)) and self._try(job, index, place, shop):
                return
        tried = abs(offsets[1])
        if max(levels) <= 2 * shop.error(job.base) and min(levels) >= -2 * shop.error(job.base):
            step = -3 * offsets[1]
        elif best == 0:
            step = -0.4 * offsets[1]
        elif best == 3:
            step = math.copysign(max(abs(offsets[3]), 0.25 * tried), offsets[3])
        else:
            step = offsets[best] * (1.0 if best == 1 else -0.5 if tried > 1 else 1.0)
        self.steps[slot] = step if SHORTEST < abs(step) < 0.5 else shop.rng.uniform(0.1, 0.4)
        self.gains[slot] = max(-levels[best], 0.3 * self.gains[slot], 0.0)
        self.busy.remove(slot)

    def _try(self, job: Job, index: int, step: float, shop: Workshop) -> bool:
        here = job.base.x.item(index)
        place = shop.box.snap_one(here + step, index)
        if place == here or any(values.item() == place for _, values in job.moves):
            return False
        job.add_one(index, place)
        return True
