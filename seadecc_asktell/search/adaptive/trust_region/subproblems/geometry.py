"""Geometry steps: evaluations that improve the models rather than the objective.

Interpolation methods choose them by Lagrange polynomials. Ours go along one variable, chosen greedily to
reduce the variance of the gradient, (T25).
"""

from __future__ import annotations

import math
from dataclasses import field

import numpy as np

from ....contract import Matrix, Vector, state
from ...measurement.constants import TINY
from .. import constants as const
from ..candidate import NO_COLUMN, Candidate
from ..domain import Domain
from ..models.archive import Archive, Sample
from ..radius import TrustRegion
from .problem import ModelProblem
from .sqp import Step

ALL_COLUMNS = NO_COLUMN  # in the queue: a random step in every variable


def step_count(size: int, workers: int, needs_few: bool, rng: np.random.Generator) -> int:
    """In one iteration."""
    count = max(const.MIN_GEOMETRY_STEPS, size // const.VARIABLES_PER_GEOMETRY_STEP)
    if workers > 1:
        return max(count, min(const.PARALLEL_GEOMETRY_STEPS, workers // 2))
    return int(count * const.GEOMETRY_SHARE_WHILE_GOOD + rng.random()) if needs_few else count


def step_length(region: TrustRegion, workers: int) -> float:
    length = min(region.radius, const.GEOMETRY_LENGTH_IN_STEPS * region.step_length)
    return length / workers**const.GEOMETRY_LENGTH_EXPONENT


@state
class GeometrySteps:
    queue: list[int] = field(default_factory=list)  # the columns of the next steps
    pending: list[int] = field(default_factory=list)  # those of steps that have not finished
    leading_step: Candidate | None = None  # a trust-region step, which is their base until it finishes
    descent: Vector | None = None  # (n,): minus the gradient of the Lagrangian
    noise_length: float = 0.0

    def restart(self, centre: Sample, archive: Archive, radius: float) -> None:
        """Points from elsewhere say little of the gradient along the variables that have moved far."""
        nearest = archive.nearest(centre)[: len(centre.point) // 2 + 1] or [centre]
        moves = np.median([np.abs(sample.point - centre.point) for sample in nearest], axis=0)
        self.queue = np.flatnonzero(moves > const.STALE_GRADIENT_DISTANCE * radius).tolist()
        self.leading_step = None

    def follow(self, step: Candidate, radius: float) -> None:
        """A step beyond the region is likely to be rejected, and geometry steps from it would be wasted."""
        assert step.prediction is not None
        if step.prediction.radius <= radius or self.leading_step is None or self.leading_step.is_finished:
            self.leading_step = step

    def plan(
        self,
        problem: ModelProblem,
        step: Step,
        count: int,
        shape: Vector,
        sparse_share: float,
        rng: np.random.Generator,
    ) -> None:
        """Queue `count` steps, for the models about the end of `step`. `shape` is 0 for held columns."""
        models = problem.models
        # A move of every variable tells each sparse model something, and a dense one little.
        at_random = int(rng.binomial(count, const.RANDOM_GEOMETRY_SHARE * sparse_share))
        self.queue = [ALL_COLUMNS] * at_random
        covariance = models.general.gradient_covariance()
        self.queue += most_informative(covariance, shape**2, self.pending, count - at_random)
        self.descent = -step.merit.output_weights @ models.gradients(step.offset)

    def plan_at_random(self, size: int, rng: np.random.Generator) -> None:
        self.queue = rng.integers(size, size=const.GEOMETRY_STEPS_WITHOUT_STEP).tolist()

    def propose(
        self, domain: Domain, centre: Sample, length: float, shape: Vector, rng: np.random.Generator
    ) -> Candidate:
        """The first of the queue: downhill, else uphill, else at random, as far as the rules allow."""
        column, leading = self.queue.pop(0), self.leading_step
        base = leading if leading is not None and not leading.is_finished else Candidate.finished(centre)
        length = max(length, self.noise_length, const.MIN_GEOMETRY_LENGTH)
        lengths = length * shape * rng.uniform(*const.GEOMETRY_SPREAD, domain.size)
        points = [domain.moved_by(base.point, lengths * rng.standard_normal(domain.size))]
        if column != ALL_COLUMNS:
            self.pending.append(column)
            if lengths[column]:
                downhill = math.copysign(lengths[column], 1 if self.descent is None else self.descent[column])
                points[:0] = [domain.moved_along(base.point, column, way * downhill) for way in (1, -1)]
        candidate = domain.first_allowed(points, base.point, const.MIN_REPAIRED_SHARE * lengths[column])
        candidate.base, candidate.column = base, column
        return candidate

    def finish(self, candidate: Candidate) -> None:
        if candidate.column in self.pending:
            self.pending.remove(candidate.column)


def most_informative(covariance: np.ndarray, weights: Vector, pending: list[int], count: int) -> list[int]:
    """`count` columns by (T25). `covariance` is that of the gradient, (n, n), or just its diagonal."""
    if covariance.ndim == 1:
        reductions = covariance * weights
        reductions[pending] *= const.PENDING_DISCOUNT
        return np.argsort(-reductions, kind="stable")[:count].tolist()
    covariance, chosen = covariance / covariance.trace(), []
    for column in pending:
        covariance = _conditioned(covariance, column)
    for _ in range(count):
        chosen.append(int(((weights @ covariance**2) / (covariance.diagonal() + TINY)).argmax()))
        covariance = _conditioned(covariance, chosen[-1])
    return chosen


def _conditioned(covariance: Matrix, column: int) -> Matrix:
    """After a measurement of the derivative along `column`."""
    gain = covariance[column] * (const.VARIANCE_EXPLAINED / (covariance[column, column] + TINY))
    return covariance - np.outer(covariance[column], gain)
