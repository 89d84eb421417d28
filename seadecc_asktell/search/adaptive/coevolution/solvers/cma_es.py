"""CMA-ES (C9, C10) as a solver: its generations, its handling of noise, and its restarts.

On a smooth function it is local, and follows the context. Once a scan has shown ruggedness it is global: it
ignores the context, which is only a local minimum, and follows the slope of the trend beneath the ripples
with steps that narrow as the budget runs out. If it converges sooner, it restarts.
A job is a scan, or a generation and then its new mean.
"""

from __future__ import annotations

import math

import numpy as np

from ....contract import Indices, Matrix, Vector, state
from ...measurement.constants import SCAN_POINTS, TINY
from ...measurement.ruggedness import Ruggedness
from .. import constants as const
from .cma_distribution import SearchDistribution
from .job import Environment, Job
from .scan import open_scan, read_scan


@state
class Generation:
    distribution: SearchDistribution
    z: Matrix  # (pairs, n), standard normal
    steps: Matrix  # (pairs, n)
    number: int  # how many updates had been made when it was drawn
    predicted_gain: float | None = None  # of the mean's move, once the results are in
    freshness: float = 1.0  # less if other generations have updated the distribution meanwhile


@state
class CmaEs:
    indices: Indices
    ruggedness: Ruggedness
    author: int  # the number of its arm
    pairs: int  # half the population size
    distribution: SearchDistribution | None = None  # None before a start or restart
    is_global: bool = False
    started_at: float = 0.0  # the share of the budget that was spent at its latest start
    last_context: Vector | None = None  # the context's values when it last drew a generation
    generations: int = 0
    scanned_at: int = -1  # a generation
    first_spread: float = 0.0
    restart_discount: float = 1.0
    optimistic_rate: float = 0.0
    noisy_share: float = 0.0  # of recent generations, those that noise dominated

    @classmethod
    def on(cls, indices: Indices, ruggedness: Ruggedness, author: int) -> CmaEs:
        usual = int(2 + 1.5 * math.log(len(indices)))  # half of the default population, 4 + 3 ln n
        pairs = min(const.CMA_USUAL_PAIRS, max(const.CMA_MIN_PAIRS, usual))
        return cls(indices, ruggedness, author, pairs)

    @property
    def job_size(self) -> int:
        return 2 * self.pairs + 1

    def expected_rate(self, rate: float) -> float:
        """A scan gains nothing itself. Its small rate has it repeated as the leader's gains dwindle."""
        ruggedness, rate = self.ruggedness, max(rate, self.optimistic_rate)
        if ruggedness.is_open_question:
            share = const.SCAN_RATE * const.SCAN_RATE_STEP**ruggedness.scans_left
            return max(rate, share * ruggedness.relief)
        if ruggedness.rugged and not self.is_global:
            return max(rate, const.RUGGED_SCAN_RATE * ruggedness.relief)
        return rate

    def open(self, env: Environment) -> Job:
        if env.precision.noise or env.remaining < const.SCAN_BUDGET * SCAN_POINTS:
            self.ruggedness.scans_left = 0
        if self.ruggedness.is_open_question and self.generations > self.scanned_at:
            self.scanned_at = self.generations
            return open_scan(self.ruggedness, self.indices, env)
        if self.ruggedness.rugged and not self.is_global:
            self._turn_global(env)
        return self._sample(self._distribution_for(env), env)

    def advance(self, job: Job, env: Environment) -> None:
        if job.memo is self.ruggedness:
            read_scan(job, env)
        elif job.memo.predicted_gain is not None:
            _read_mean(job, job.memo, env)
        elif job.memo.distribution is self.distribution:  # or else it was drawn before a restart
            self._read_generation(job, job.memo, env)

    def _turn_global(self, env: Environment) -> None:
        self.is_global, self.first_spread, self.distribution = True, 0.0, None
        affordable = max(1, env.remaining / (const.CMA_GLOBAL_BUDGET * env.box.size))
        self.pairs = min(int(self.pairs * affordable), const.CMA_MAX_PAIRS)

    def _distribution_for(self, env: Environment) -> SearchDistribution:
        """A new one about the context, or the present one. If local, its mean takes other solvers' moves."""
        context = env.context.current
        values = context.x[self.indices]
        if self.distribution is None:
            sigma = const.CMA_GLOBAL_SIGMA if self.is_global else const.CMA_LOCAL_SIGMA
            self.distribution, self.started_at = SearchDistribution.about(values, sigma), env.progress
        elif self.is_global:
            self.distribution.narrow_to(self._widest_deviation(env))
        else:
            moved_by_others = (values != self.last_context) & (context.authors[self.indices] != self.author)
            self.distribution.mean[moved_by_others] = values[moved_by_others]
        self.last_context = values
        return self.distribution

    def _widest_deviation(self, env: Environment) -> float:
        """Ripples keep the steps long, so a global search would otherwise end before it has converged."""
        time = max(0.0, env.progress - self.started_at) / (1 - self.started_at + TINY)
        return float(const.CMA_GLOBAL_SIGMA * (const.CMA_LAST_SIGMA / const.CMA_GLOBAL_SIGMA) ** time**2)

    def _sample(self, distribution: SearchDistribution, env: Environment) -> Job:
        """(C9). Noise makes the population up to twice as large."""
        z = distribution.draw(int(self.pairs * (1 + self.noisy_share)), env.rng)
        steps = distribution.steps(z)
        if self._is_final_stage(env):
            steps *= const.CMA_FINAL_SHRINK
        job = Job(env.context.current, Generation(distribution, z, steps, self.generations))
        self._add_moves(job, distribution.mean + np.concatenate([steps, -steps]), env)
        return job

    @property
    def _is_noisy(self) -> bool:
        return self.noisy_share > const.CMA_NOISY_SHARE

    def _is_final_stage(self, env: Environment) -> bool:
        """The mean has averaged out the noise. What is left is to evaluate designs close to it."""
        return self._is_noisy and env.progress > const.CMA_FINAL_STAGE

    def _read_generation(self, job: Job, generation: Generation, env: Environment) -> None:
        distribution, changes = generation.distribution, np.array(job.changes(env))
        finite = np.sort(changes[np.isfinite(changes)])
        if len(finite) <= 1:
            distribution.sigma = max(const.CMA_FAILURE_SHRINK * distribution.sigma, const.CMA_MIN_SIGMA)
            return
        changes[np.isnan(changes)] = finite[len(finite) // 2]  # an overdue sample ranks in the middle
        old_mean = distribution.mean
        self._update(generation, changes, finite[-1])
        self._add_means(job, distribution, old_mean, env)

        spread = float(finite[-1 - len(finite) // 4] - finite[len(finite) // 4])  # between the quartiles
        self.first_spread = self.first_spread or spread
        self._track_noise(finite, spread, env)
        self._keep_steps_visible(distribution, spread, env)
        self.optimistic_rate = self._optimism(spread, env)
        if self._has_converged(distribution, spread):
            self._restart()

    def _update(self, generation: Generation, changes: Vector, worst: float) -> None:
        """Update the distribution, and predict the gain of its mean from the differences within pairs."""
        # Generations drawn side by side point the same way, so a late one moves the mean less.
        age = self.generations - generation.number
        generation.freshness = 1 / (1 + age * min(1.0, len(changes) / len(self.indices)))
        forward, backward = np.minimum(changes, worst).reshape(2, -1)
        slopes = forward - backward if self.is_global or self._is_noisy else None
        weights = generation.distribution.update(
            generation.z, generation.steps, _ranks(changes), generation.freshness, slopes
        )
        generation.predicted_gain = float(weights @ (backward - forward)) / 2
        self.generations += 1

    def _add_means(self, job: Job, distribution: SearchDistribution, old: Vector, env: Environment) -> None:
        """The new mean is usually better than any sample. The old one is needed to measure its gain."""
        self._add_moves(job, distribution.mean[np.newaxis], env)
        if env.precision.noise:
            job.preferred = len(job.moves) - 1  # the best sample would be only the luckiest
        if not distribution.uses_csa and not np.array_equal(old, job.base.x[self.indices]):
            self._add_moves(job, old[np.newaxis], env)

    def _track_noise(self, changes: Vector, spread: float, env: Environment) -> None:
        """Cap the noise estimate that all solvers share, and note whether noise ruled this generation."""
        precision = env.precision
        if precision.noise:
            precision.noise = min(precision.noise, const.CMA_MAX_NOISE * float(changes.std()) + TINY)
        dominates = precision.noise > 0 and spread < const.CMA_NOISY_SPREAD * env.error(env.context.current)
        self.noisy_share += const.CMA_NOISY_SMOOTHING * (dominates - self.noisy_share)

    def _keep_steps_visible(self, distribution: SearchDistribution, spread: float, env: Environment) -> None:
        """Lengthen steps that rounding or noise would hide, or that would leave an integer as it is."""
        is_flat = spread <= const.CMA_FLAT_SPREAD * env.error(env.context.current)
        if is_flat and distribution.sigma < const.CMA_MAX_SIGMA and not self._is_final_stage(env):
            distribution.sigma *= (
                const.CMA_NOISY_FLAT_GROWTH if env.precision.noise else const.CMA_FLAT_GROWTH
            )
        if env.box.has_integers:
            least = env.box.grain[self.indices] * const.CMA_INTEGER_DEVIATION
            distribution.D *= np.maximum(1, least / distribution.deviations())

    def _optimism(self, spread: float, env: Environment) -> float:
        if not self.is_global:
            return const.CMA_NOISY_OPTIMISM * spread * (env.precision.noise > 0)
        spread = max(spread, const.CMA_CONVERGED_SPREAD * self.first_spread)
        return self.restart_discount * const.CMA_GLOBAL_OPTIMISM * spread

    def _has_converged(self, distribution: SearchDistribution, spread: float) -> bool:
        is_level = self.is_global and spread < const.CMA_CONVERGED_SPREAD * self.first_spread
        return is_level or distribution.deviations().max() < const.CMA_MIN_SIGMA

    def _restart(self) -> None:
        self.restart_discount *= const.CMA_RESTART_DISCOUNT
        self.is_global, self.distribution = True, None

    def _add_moves(self, job: Job, points: Matrix, env: Environment) -> None:
        points = _reflected(points, env.box.low[self.indices], env.box.high[self.indices])
        for point in env.box.snap(points, self.indices):
            job.add(self.indices, point.copy())


def _read_mean(job: Job, generation: Generation, env: Environment) -> None:
    """Compare the gain of the mean's move with its prediction. An old mean that was not added is the base."""
    assert generation.predicted_gain is not None
    new, old = [*job.changes(env, 2 * len(generation.z)), 0.0][:2]
    if math.isfinite(old - new):
        clarity = min(1.0, generation.predicted_gain / (const.CMA_CLEAR_GAIN * env.precision.noise + TINY))
        weight = generation.freshness * clarity
        generation.distribution.adapt_sigma_by_ratio(old - new, generation.predicted_gain, weight)


def _ranks(values: Vector) -> Vector:
    """From 0. Equal values share the mean of their ranks."""
    ordered = np.sort(values)
    return (np.searchsorted(ordered, values) + np.searchsorted(ordered, values, "right") - 1) / 2


def _reflected(points: Matrix, low: Vector, high: Vector) -> Matrix:
    """Reflection at the bounds keeps the function continuous, and a minimum on a bound a minimum."""
    outside = (points < low) | (points > high)
    if not outside.any():
        return points
    rows, columns = np.nonzero(outside)
    points, widths = points.copy(), (high - low)[columns] + TINY
    shares = (points[rows, columns] - low[columns]) / widths
    points[rows, columns] = low[columns] + widths * np.abs((shares + 1) % 2 - 1)
    return points
