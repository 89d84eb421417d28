"""Coordinate search with a step for each variable. A job is a visit: a step, its opposite, then a parabola.

Ours: coordinates that have gained are visited more often, and all variables moved together count as one more
coordinate, since designs are often too big or too small as a whole. Arrays are (n + 1,), with that one last.
"""

from __future__ import annotations

import math
from dataclasses import field

import numpy as np

from ....contract import Indices, Vector, state
from ...measurement.constants import TINY
from .. import constants as const
from .job import Environment, Job
from .parabola import parabola_minimum


@state
class Visit:
    coordinate: int
    indices: Indices  # the variables that it moves
    offsets: list[float]  # 0, and then those tried


@state
class CoordinateSearch:
    indices: Indices
    steps: Vector  # signed: the way that worked last
    gains: Vector  # of each coordinate's latest visits; -1 before the first
    ages: Vector  # visits to others since then
    busy: list[int] = field(default_factory=list)  # coordinates
    job_size: int = const.CS_VISIT_COST
    rate: float = 0.0  # a running mean
    # Fading sums, whose ratio predicts the gain of reversing a step from its loss:
    step_losses: float = 0.0
    reversal_gains: float = 0.0

    @classmethod
    def on(cls, indices: Indices, rng: np.random.Generator) -> CoordinateSearch:
        size = len(indices) + 1
        steps = (
            const.CS_FIRST_STEP * rng.choice([-1.0, 1.0], size) * rng.uniform(*const.CS_FIRST_JITTER, size)
        )
        ages = np.append(rng.permutation(size - 1), size) + float(size)
        return cls(indices, steps, np.full(size, -1.0), ages)

    def expected_rate(self, rate: float) -> float:
        return rate

    def open(self, env: Environment) -> Job | None:
        i = self._next_coordinate(env)
        if i is None:
            return None
        self.ages += 1
        self.ages[i] = 0
        indices = self.indices if i == len(self.indices) else self.indices[i : i + 1].copy()
        job = Job(env.context.current, Visit(i, indices, [0.0]))
        step = math.copysign(max(abs(self.steps[i]), env.box.grain[indices[0]]), self.steps[i])
        if not (_try(job, step, env) or _try(job, -step, env)):
            self.steps[i] = const.CS_FIRST_STEP
            return None
        self.busy.append(i)
        return job

    def advance(self, job: Job, env: Environment) -> None:
        visit: Visit = job.memo
        changes = [0.0, *(math.inf if math.isnan(change) else change for change in job.changes(env))]
        error = env.error(job.base)
        offset = self._next_offset(visit, changes, error, env)
        if offset is not None and _try(job, offset, env):
            return
        i, step = visit.coordinate, _next_step(visit.offsets, changes, error)
        is_in_range = const.CS_MIN_STEP < abs(step) < const.CS_MAX_STEP
        self.steps[i] = step if is_in_range else env.rng.uniform(*const.CS_RESTART_STEPS)
        self.gains[i] = max(-min(changes), const.CS_GAIN_KEPT * self.gains[i], 0.0)
        self.busy.remove(i)
        if i < len(self.indices):
            self._update_statistics(changes)

    def _next_coordinate(self, env: Environment) -> int | None:
        """That with the highest age times the root of its gain, among those that no result is awaited for."""
        context, is_visited = env.context, self.gains >= 0
        mean_gain = self.gains[is_visited].mean() + TINY if is_visited.any() else 1.0
        gains = np.where(is_visited, self.gains / mean_gain + const.CS_LEAST_GAIN, const.CS_UNVISITED_GAIN)
        priorities = self.ages * np.sqrt(gains)
        priorities[self.busy] = -1
        if context.merged is not None:
            priorities[:-1][context.latest[self.indices] != context.current.x[self.indices]] = -1
        i = int(priorities.argmax())
        return None if priorities[i] < 0 else i

    def _next_offset(
        self, visit: Visit, changes: list[float], error: float, env: Environment
    ) -> float | None:
        """The opposite of a step that lost, and then the parabola's minimum. None to end the visit."""
        step, trials = visit.offsets[1], len(changes) - 1
        # On a tight budget, a visit goes on only if it should gain more than a visit elsewhere.
        is_tight = env.remaining < const.CS_TIGHT_BUDGET * len(self.indices)
        threshold = const.CS_TIGHT_THRESHOLD * self.rate if is_tight else 0.0
        if trials == 1 and changes[1] >= -env.margin:
            pays = changes[1] * self.reversal_gains >= threshold * self.step_losses
            return -step if pays or len(visit.indices) > 1 else None
        if trials == 2:
            offset, gain = parabola_minimum(visit.offsets, changes)
            reach = const.CS_MAX_EXTRAPOLATION * abs(step)
            return min(max(offset, -reach), reach) if gain > max(threshold, error) else None
        return None

    def _update_statistics(self, changes: list[float]) -> None:
        gain, first_change, trials = -min(changes), changes[1], len(changes) - 1
        self.rate += const.CS_RATE_SMOOTHING * (gain / trials - self.rate)
        if trials > 1 and 0 <= first_change < math.inf:
            self.step_losses = const.CS_REVERSAL_KEPT * self.step_losses + first_change
            self.reversal_gains = const.CS_REVERSAL_KEPT * self.reversal_gains + gain
        elif trials == 1 and first_change >= 0:
            self.step_losses *= const.CS_SKIPPED_REVERSAL_KEPT


def _next_step(offsets: list[float], changes: list[float], error: float) -> float:
    """Longer if nothing changed, shorter if nothing was gained, and else the offset that did best."""
    best, step = changes.index(min(changes)), offsets[1]
    if max(changes) - min(changes) <= const.CS_FLAT_ERRORS * error:
        return -const.CS_FLAT_GROWTH * step
    if best == 0:
        return -(const.CS_SHRINK if len(offsets) > 2 else const.CS_ONE_SIDED_SHRINK) * step
    return math.copysign(max(abs(offsets[best]), const.CS_SUCCESS_SHRINK * abs(step)), offsets[best])


def _try(job: Job, offset: float, env: Environment) -> bool:
    """Add the move, unless bounds or rounding make it one that was tried. Returns whether it was added."""
    visit: Visit = job.memo
    origin = job.base.x[visit.indices]
    values = env.box.snap(origin + offset, visit.indices)
    if len(origin) == 1:
        offset = values.item() - origin.item()
    if offset in visit.offsets:
        return False
    visit.offsets.append(offset)
    job.add(visit.indices, values)
    return True
