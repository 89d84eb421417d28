"""A sequential response surface: sample widely, fit the trend beneath the ripples, and move to its minimum.

It uses the local search's models and subproblem, with unbounded noise and a fixed, wide region.
"""

from __future__ import annotations

import numpy as np

from ....contract import Vector, state
from .. import constants as const
from ..candidate import Candidate
from ..composite import CompositeFunction
from ..constants import TREND_RADIUS, TREND_SPREAD
from ..domain import Domain
from ..merit import MeritFunction
from ..models.archive import Sample
from ..models.fitting import fitting
from ..models.hyperparameters import Hyperparameters
from ..models.kernel import ADDITIVE, NOISE
from ..models.output_models import OutputModels
from ..models.state import ModelState
from ..subproblems.problem import ModelProblem
from ..subproblems.sqp import Subproblem


@state
class TrendSearch:
    domain: Domain
    composite: CompositeFunction
    model_state: ModelState  # of its own points alone: those that crowd in a local minimum would mislead it
    merit: MeritFunction
    minimum: Candidate  # of the latest fit
    centre: Sample  # the latest minimum that has been evaluated
    remaining: int  # evaluations
    period: int  # samples between two fits
    until_fit: int
    mirror: Vector | None = None  # the offset of the next sample, opposite to the last

    @classmethod
    def about(
        cls, first: Sample, domain: Domain, composite: CompositeFunction, evaluations: int
    ) -> TrendSearch:
        model_state = ModelState.from_first(first)
        model_state.noise_bounds[:] = np.inf
        if isinstance(model_state.general, Hyperparameters):
            model_state.general.variances[[NOISE, ADDITIVE]] = const.TREND_NOISE * domain.size, 0
        merit = MeritFunction.initial(len(first.outputs), len(first.values) - 1)
        wanted = int(const.TREND_POINTS_PER_VARIABLE * domain.size) + const.TREND_SPARE_POINTS
        until_fit = min(wanted, evaluations - 1)
        period = max(const.MIN_TREND_PERIOD, (evaluations - until_fit) // (const.TREND_FITS - 1))
        minimum = Candidate.finished(first)
        return cls(domain, composite, model_state, merit, minimum, first, evaluations, period, until_fit)

    def propose(self, rng: np.random.Generator) -> Candidate:
        """A sample, or now and then a new minimum. The last proposal is a minimum."""
        self.remaining, self.until_fit = self.remaining - 1, self.until_fit - 1
        if self.until_fit >= 0 and self.remaining:
            return self._mirrored_sample(rng)
        is_last_period = self.remaining <= const.LAST_TREND_PERIOD * self.period
        self.until_fit = self.remaining if is_last_period else self.period
        point = self.minimum.point
        with fitting():
            point = self._fitted_minimum()
        self.minimum = self.domain.first_allowed([point], self.minimum.point)
        return self.minimum

    def observe(self, candidate: Candidate, sample: Sample) -> None:
        self.model_state.archive.samples.append(sample)
        candidate.is_finished = True
        if candidate is self.minimum:
            self.centre = sample

    def _mirrored_sample(self, rng: np.random.Generator) -> Candidate:
        """Opposite pairs tell the gradient apart from the curvature."""
        domain, origin = self.domain, self.minimum.point
        offset, self.mirror = self.mirror, None
        if offset is None:
            radius = TREND_RADIUS * rng.uniform(*TREND_SPREAD)
            offset = radius * rng.choice([-1.0, 1.0], domain.size) * rng.uniform(*TREND_SPREAD, domain.size)
            self.mirror = -offset
        return domain.first_allowed([domain.moved_by(origin, offset)], origin)

    def _fitted_minimum(self) -> Vector:
        domain, centre = self.domain, self.centre.point
        scale, margins = np.full(domain.size, TREND_RADIUS), 0 * self.merit.weights
        bounds, minimum = domain.step_bounds(centre, scale * ~domain.is_indicator), centre
        for _ in range(const.TREND_REFITS):
            models = OutputModels(
                self.model_state, self.centre, self.merit, domain.poles, const.MAX_FIT_POINTS
            )
            problem = ModelProblem(models, self.composite, domain)
            step = Subproblem(problem, scale, TREND_RADIUS, margins, 0.0).solve(
                self.merit, 0 * centre, *bounds
            )
            if step is None:
                break
            minimum, self.merit = centre + step.offset, step.merit
            models.learn_hyperparameters(self.merit.output_importance)
        return minimum
