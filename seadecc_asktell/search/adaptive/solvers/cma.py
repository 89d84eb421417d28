"""CMA-ES on a set of variables.

On smooth ground it follows the context. On rugged or noisy ground it goes its own way, since the best
point so far is then only a local dip or a lucky value, and it starts afresh when it has converged.
"""

from __future__ import annotations

import math
from dataclasses import field

import numpy as np

from ...contract import Indices, Vector, state
from .distribution import Distribution
from .job import Job, Workshop
from ..knobs import K

FIRST_SIGMA = 0.15
SCAN_POINTS = 14
SCAN_SPACING = 0.012
RUGGED_VALLEYS = 3
SMALLEST_SIGMA = 1e-14


@state
class Generation:
    distribution: Distribution
    normals: Vector
    steps: Vector
    number: int
    learnt: bool = False
    predicted: float = 0.0
    trust: float = 1.0


@state
class Cma:
    indices: Indices
    author: int
    pairs: int
    scans: bool  # whether it is still to look for ruggedness
    distribution: Distribution | None = None
    seen: Vector | None = None  # the context's values when it last looked
    rugged: bool = False
    leads: bool = True
    generations: int = 0
    under_way: int = 0
    spread: float = 0.0  # of the latest merits
    first_spread: float = 0.0
    faith: float = 1.0
    hope: float = 0.0
    gaps: list[float] = field(default_factory=list)

    @classmethod
    def on(cls, indices: Indices, author: int, scans: bool) -> Cma:
        return cls(indices, author, max(3, min(7, int(2 + 1.5 * math.log(len(indices))))), scans)

    @property
    def job_size(self) -> int:
        return 2 * self.pairs + 1

    def open(self, shop: Workshop) -> Job:
        base = shop.context.current
        here = base.x[self.indices]
        if self.scans and not shop.precision.noise and shop.remaining > 20 * SCAN_POINTS:
            return self._scan(here, shop)
        if self.distribution is None:
            self.distribution = Distribution.about(here, K('s0',FIRST_SIGMA if self.rugged else 0.08))
        elif not self.rugged and self.seen is not None:
            moved_by_others = (here != self.seen) & (base.authors[self.indices] != self.author)
            self.distribution.mean[moved_by_others] = here[moved_by_others]
        self.seen = here
        pairs = max(self.pairs, int(self.under_way * K('grow',0.25)))
        normals = shop.rng.standard_normal((pairs, len(here)))
        steps = self.distribution.steps(normals)
        job = Job(base, Generation(self.distribution, normals, steps, self.generations))
        self._add(job, self.distribution.mean + np.concatenate([steps, -steps]), shop)
        self.under_way += 2 * pairs
        return job

    def advance(self, job: Job, shop: Workshop) -> None:
        generation = job.memo
        if generation is None:
            return self._read_scan(job, shop)
        if generation.learnt:
            after, before = [*job.changes(shop, 2 * len(generation.normals)), 0.0][:2]
            if math.isfinite(before - after):
                generation.distribution.judge(before - after, generation.predicted, generation.trust)
            return None
        generation.learnt = True
        self.under_way -= len(job.moves)
        distribution, changes = self.distribution, np.array(job.changes(shop))
        finite = np.sort(changes[np.isfinite(changes)])
        if distribution is None or generation.distribution is not distribution:
            return None
        if len(finite) < 2:
            distribution.sigma *= 0.7
            return None
        changes[np.isnan(changes)] = finite[len(finite) // 2]
        ordered = np.sort(changes)
        ranks = (np.searchsorted(ordered, changes) + np.searchsorted(ordered, changes, "right") - 1) / 2
        age = self.generations - generation.number
        trust = 1 / (1 + age * min(1.0, K('stale',2) * len(changes) / len(self.indices)))
        before = distribution.mean
        pull = distribution.learn(generation.normals, generation.steps, ranks, trust)
        plus, minus = np.split(np.minimum(changes, finite[-1]), 2)
        generation.predicted, generation.trust = float(pull @ (minus - plus)) / 2, trust
        self.generations += 1
        self.spread = float(finite[-1 - len(finite) // 4] - finite[len(finite) // 4])
        self._keep_alive(distribution, float(finite[0]), shop.error(job.base), shop)
        if self.distribution is distribution:
            self._add(job, distribution.mean[np.newaxis], shop)
            if shop.precision.noise and not self.rugged:
                job.verdict = len(job.moves) - 1
                shop.precision.noise = min(shop.precision.noise, 1.5 * float(finite.std()) + 1e-300)
            if len(before) > K('csa',100) and not np.array_equal(before, job.base.x[self.indices]):
                self._add(job, before[np.newaxis], shop)
        return None

    def outlook(self, rate: float) -> float:
        return max(rate, self.hope)

    def _add(self, job: Job, points: Vector, shop: Workshop) -> None:
        low, high = shop.box.low[self.indices], shop.box.high[self.indices]
        # Reflection at the bounds keeps the landscape continuous, with a minimum on a bound still a minimum.
        outside = (points < low) | (points > high)
        if outside.any():
            points = np.where(outside, low + np.abs((points - low + 1) % 2 - 1), points)
        for point in shop.box.snap(points, self.indices):
            job.add(self.indices, point.copy())

    def _keep_alive(self, distribution: Distribution, gap: float, error: float, shop: Workshop) -> None:
        """Keep steps long enough to be felt, and start afresh when there is nothing more to find."""
        self.first_spread = self.first_spread or self.spread
        independent = self.rugged
        if self.spread < K('felt',2.5) * error:
            distribution.sigma *= 1.15
        if shop.box.has_integers:
            least = shop.box.grain[self.indices] * K('int',0.3)
            distribution.scales *= np.maximum(1, least / distribution.deviations())
        if independent:
            self.hope = self.faith * K('hope',0.06) * max(self.spread, 1e-4 * self.first_spread * self.rugged)
        else:
            self.hope = K('young',0.02) * self.leads * self.spread * max(K('decay',0.8) ** self.generations, K('nh',0.03) * (shop.precision.noise > 0))
        stuck = self.rugged and self.spread < 0.02 * gap
        if stuck or distribution.deviations().max() < SMALLEST_SIGMA or self.spread < 1e-4 * self.first_spread * self.rugged:
            self.faith *= 0.2
            self.rugged = True
            self.pairs = min(2 * self.pairs, 200)
            self.distribution = Distribution.about(shop.context.current.x[self.indices], FIRST_SIGMA)

    def _scan(self, here: Vector, shop: Workshop) -> Job:
        self.scans = False
        direction = shop.box.roomy_signs(shop.context.current.x, 0.2, shop.rng)[self.indices]
        direction *= shop.rng.uniform(0.3, 1.5, len(here))
        job = Job(shop.context.current)
        self._add(job, here + np.outer(np.arange(1, SCAN_POINTS + 1), K('sp',0.02) * direction), shop)
        return job

    def _read_scan(self, job: Job, shop: Workshop) -> None:
        levels = np.array([0.0, *job.changes(shop)])
        slopes = np.diff(levels[np.isfinite(levels)])
        turns = np.count_nonzero(np.diff(np.sign(slopes[np.abs(slopes) > 4 * shop.error(job.base)])))
        self.hope = K('scanhope',1e-4) * float(np.ptp(levels[np.isfinite(levels)]))
        if turns >= K('turns',3):
            self.hope *= 1000
            self.rugged = True
            self.pairs = int(self.pairs * min(K('big',3), max(1, shop.remaining / (30 * shop.box.size))))
