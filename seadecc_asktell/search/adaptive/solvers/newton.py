"""Quasi-Newton steps from finite differences, with a thorough line search: it is cheap beside a gradient."""

from __future__ import annotations

import math
from dataclasses import field

import numpy as np

from ...contract import Indices, Vector, state
from ..knobs import K
from .curvature import Curvature
from .job import Job, Workshop
from .parabola import vertex
from .path import Path

LONGEST_DIFFERENCE = 0.1
MOST_TRIALS = 14


@state
class Iteration:
    differences: Vector
    central: bool
    probes: list[int]  # the slot that each of the gradient's moves changes
    retried: bool = False
    path: Path | None = None
    lengths: list[float] = field(default_factory=list)


@state
class Newton:
    indices: Indices
    curvature: Curvature = field(default_factory=Curvature)
    last_point: Vector | None = None
    last_slopes: Vector | None = None  # a row for the objective, then one for each constraint
    multipliers: Vector = field(default_factory=lambda: np.zeros(0))
    bends: Vector | None = None  # second derivatives, known when the values are coarse
    differences: Vector | None = None
    length: float = 1.0
    stride: float = 0.1  # the latest step, as a root mean square
    setbacks: int = 0
    busy: bool = False
    after_version: int = 0
    patience: float = 1.0
    fit: float = 0.0
    misfit: float = 0.2

    @property
    def job_size(self) -> int:
        return len(self.indices) + 5

    def open(self, shop: Workshop) -> Job | None:
        base = shop.context.current
        here = base.x[self.indices]
        if self.busy or shop.remaining < self.job_size * (1 if self.last_point is not None else K('its',4)) + shop.width:
            return None
        if shop.context.draft is not None and base.version < self.after_version:
            return None
        stalled = self.last_point is not None and np.array_equal(here, self.last_point)
        if stalled and self.setbacks > 3:
            return None
        coarse = not shop.precision.exact
        if self.differences is None:
            relative = shop.error(base) / (abs(base.outcome.value) + 1e-300)
            self.differences = np.full(len(here), min(LONGEST_DIFFERENCE, 0.5 * relative ** (1 / 3)) if coarse else 1e-7)
        differences = self.differences if coarse else np.full(len(here), min(1e-7, max(1e-13, 1e-4 * self.stride)))
        central = (coarse and (self.bends is None or K('central',0))) or self.setbacks > 0
        if self.setbacks > 1:
            differences = np.full(len(here), min(LONGEST_DIFFERENCE, self.stride * 10.0 ** (self.setbacks - 2)))
        signs = shop.rng.choice([-1.0, 1.0], len(here))
        signs[here + differences > shop.box.high[self.indices]] = -1
        signs[here - differences < shop.box.low[self.indices]] = 1
        job = Job(base, Iteration(differences * signs, central, []))
        self._probe(job, np.arange(len(here)), 1.0, shop)
        if central:
            self._probe(job, np.arange(len(here)), -1.0, shop)
        self.busy = bool(job.moves)
        return job if job.moves else None

    def advance(self, job: Job, shop: Workshop) -> None:
        iteration: Iteration = job.memo
        if iteration.path is None:
            failed = [s for s, o in zip(iteration.probes, job.outcomes, strict=True) if o and o.failed]
            if failed and not iteration.retried:
                iteration.retried = True
                if self._probe(job, np.unique(failed), -0.9, shop):
                    return
            iteration.path = self._plan(job, iteration, shop)
        for length in self._next_lengths(job, iteration, shop):
            iteration.lengths.append(length)
            job.add(self.indices, shop.box.snap(iteration.path.at(length), self.indices))
        self.busy = job.waiting > 0

    def outlook(self, rate: float) -> float:
        """Each step also improves its model, and pays back later: most of all on a nearly quadratic function."""
        return rate * self.patience

    def _probe(self, job: Job, slots: Indices, factor: float, shop: Workshop) -> bool:
        indices = self.indices[slots]
        here = job.base.x[indices]
        places = shop.box.snap(here + factor * job.memo.differences[slots], indices)
        moved = places != here
        for slot, index, place in zip(*(a[moved].tolist() for a in (slots, indices, places)), strict=True):
            job.memo.probes.append(slot)
            job.add_one(index, place)
        return bool(moved.any())

    def _plan(self, job: Job, iteration: Iteration, shop: Workshop) -> Path:
        here = job.base.x[self.indices]
        slopes = self._slopes(job, iteration, shop)
        if self.last_point is not None and self.last_slopes is not None:
            mix = np.concatenate([[1.0], self.multipliers])
            self.curvature.learn(here - self.last_point, mix @ (slopes - self.last_slopes))
        self.last_point, self.last_slopes = here, slopes
        path = Path.down(here, slopes, job.base.outcome, self.curvature, self.stride, self.indices, shop)
        self.multipliers = path.multipliers
        return path

    def _slopes(self, job: Job, iteration: Iteration, shop: Workshop) -> Vector:
        """Fits a slope to each variable's one or two probes."""
        base, size, merit = job.base.outcome, len(self.indices), shop.context.merit
        rows = [row for row, outcome in enumerate(job.outcomes) if outcome and not outcome.failed]
        slopes = np.zeros((1 + len(base.constraints), size))
        if not rows:
            return slopes
        slots = np.array(iteration.probes)[rows]
        offsets = np.array([job.moves[row][1].item() for row in rows]) - job.base.x[self.indices[slots]]
        outcomes = [outcome for outcome in job.outcomes if outcome and not outcome.failed]
        rises = np.array([(o.value, *o.constraints) for o in outcomes]) - (base.value, *base.constraints)
        rises[:, 0] *= merit.slope(base)
        squares = np.bincount(slots, offsets**2, size) + 1e-300
        if self.bends is not None:
            rises[:, 0] -= 0.5 * self.bends[slots] * offsets**2 * (not iteration.central)
        for row, column in enumerate(rises.T):
            slopes[row] = np.bincount(slots, offsets * column, size) / squares
        if not shop.precision.exact:
            error = shop.error(job.base)
            if iteration.central:
                self.bends = 2 * np.bincount(slots, rises[:, 0] - slopes[0, slots] * offsets, size) / squares
                self.bends = np.maximum(self.bends, 4 * error / squares * (squares > 1e-200))
            assert self.bends is not None
            wanted = K('fd',10) * np.sqrt(error / (self.bends + 1e-300))
            self.differences = np.clip(wanted, 1e-9, LONGEST_DIFFERENCE)
        return slopes

    def _next_lengths(self, job: Job, iteration: Iteration, shop: Workshop) -> list[float]:
        path, size = iteration.path, len(self.indices)
        assert path is not None
        spare = int(min(shop.width / 4, 6, size / 2))
        if not iteration.lengths:
            if path.stride == 0:
                return self._conclude(0.0, path, shop)
            first = min(self.length if self.curvature.steps else 1.0, 0.5 / path.stride)
            return [first * factor for factor in (1, 2, 0.5, 4, 0.2, 10, 0.05)[: 1 + spare]]
        first_move = len(iteration.probes)
        changes = job.changes(shop, first_move)
        path.correct(iteration.lengths, job.outcomes[first_move:])
        known = sorted([(0.0, 0.0), *((t, c) for t, c in zip(iteration.lengths, changes, strict=True) if c < math.inf)])
        lengths, levels = [t for t, _ in known], [c for _, c in known]
        best = levels.index(min(levels))
        if best > 0:
            self.fit = abs(2 * levels[best] / (path.slope * lengths[best]) - 1)
        walls = [t for t, c in zip(iteration.lengths, changes, strict=True) if c == math.inf and t > lengths[best]]
        if len(iteration.lengths) >= MOST_TRIALS + 2 * spare:
            return self._conclude(lengths[best], path, shop)
        if len(lengths) == 1:
            guess = 0.3 * min(iteration.lengths)
        elif best == 0 or len(lengths) == 2:
            # The slope at the start and one more value make a parabola.
            bend = (levels[1] - path.slope * lengths[1]) / lengths[1] ** 2
            guess = -path.slope / (2 * bend) if bend > 0 else math.inf
            guess = min(max(guess, 0.1 * lengths[1]), (0.5 if best == 0 else 4) * lengths[1])
            if -path.slope * guess < shop.error(job.base):
                return self._conclude(lengths[best], path, shop)
        elif best == len(lengths) - 1:
            guess, _ = vertex(lengths[-3:], levels[-3:])
            guess = guess if guess < 3 * lengths[-1] else 3 * lengths[-1]
        else:
            guess, _ = vertex(lengths[best - 1 : best + 2], levels[best - 1 : best + 2])
        if walls and guess >= min(walls):
            guess = 0.5 * (lengths[best] + min(walls))
        close_enough = K('close',0.05) * (1 + spare) * (1 + 10 / size)
        enough = best > 0 and len(iteration.lengths) >= min(8, 3 + size // 8) + spare
        if enough or not abs(guess - lengths[best]) > close_enough * lengths[best]:
            return self._conclude(lengths[best], path, shop)
        return [guess * factor for factor in (1, 0.7, 1.4, 0.3)[: 1 + spare // 2]]

    def _conclude(self, length: float, path: Path, shop: Workshop) -> list[float]:
        self.misfit += 0.5 * ((min(1.0,self.fit) if length else 1.0) - self.misfit)
        self.patience = 1.0 if shop.precision.noise else K('fQ',20) if self.misfit < K('quad',0.1) else K('fN',4)
        self.patience **= min(1.0, K('pw',3) * shop.remaining / len(self.indices) ** 2)
        if length:
            self.length = min(1.0, math.sqrt(self.length * length)) if self.curvature.steps else 0.3
            self.stride, self.setbacks = max(1e-13, length * path.stride), 0
            self.after_version = shop.context.version + 1
        else:
            self.setbacks += 1
            if self.setbacks > 1:
                self.curvature = Curvature()
        return []
