"""The two steps on one iteration's models: the trust-region step (T16) and the restoration step (T20)."""

from __future__ import annotations

import math
from dataclasses import dataclass, replace

import numpy as np

from ....contract import Vector
from ...measurement.constants import TINY
from .. import constants as const
from ..candidate import Candidate, Prediction
from ..merit import MeritFunction
from ..model_errors import ModelErrors
from ..models.archive import Sample
from ..tried_designs import TriedDesigns
from . import exchanges, integers
from .problem import ModelProblem
from .sqp import RESTORATION, Step, Subproblem


@dataclass
class StepPlanner:
    problem: ModelProblem
    errors: ModelErrors
    shape: Vector  # (n,): the half-widths of the region over its radius
    sparse_share: float
    rng: np.random.Generator

    def trust_region_step(
        self,
        merit: MeritFunction,
        radius: float,
        is_ending: bool,
        holds_discrete: bool,
        visited: integers.VisitedPoints,
    ) -> tuple[Step, Candidate] | None:
        """The best point in the region, with slim margins. It may well turn out slightly infeasible."""
        start, is_widened = np.zeros(self.problem.domain.size), self._widens(is_ending or holds_discrete)
        if is_widened:
            radius, start = integers.widened(self.problem, merit, radius, self.rng)
        scale = radius * self.shape
        bounds = self._bounds(start, scale, is_widened, holds_discrete)
        margins, regularisation = self.errors.step_margins, self.errors.regularisation(radius)
        subproblem = Subproblem(
            self.problem, scale, radius, margins, regularisation, self.problem.variance_cost()
        )
        if (step := _solve_with_integers(subproblem, merit, start, *bounds)) is None:
            return None
        offset = integers.improved(self.problem, step, *bounds, visited)
        candidate = self._candidate(self.problem.models.centre, offset, radius, is_restoration=False)
        return None if candidate is None else (step, candidate)

    def restoration_step(self, merit: MeritFunction, origin: Sample, trust_radius: float) -> Candidate | None:
        """The shortest way from `origin` into the constraints, with room for the models' errors."""
        domain, start = self.problem.domain, origin.point - self.problem.centre
        needed = const.RESTORATION_DISTANCES * merit.violation(origin.values)
        radius = min(max(needed, const.MIN_RESTORATION_RADIUS * trust_radius), const.MAX_RADIUS)
        scale, margins = radius * self.shape, self.errors.restoration_margins
        low, high = domain.step_bounds(origin.point, const.RESTORATION_REACH * scale * (domain.grain == 0))
        merit = replace(merit, elastic_penalty=max(merit.elastic_penalty, const.MAX_ELASTIC_PENALTY))
        for share in const.RESTORATION_MARGIN_SHARES:
            subproblem = Subproblem(self.problem, scale, radius, share * margins, RESTORATION)
            step = subproblem.solve(merit, start, start + low, start + high)
            if step is None or not step.is_infeasible:
                break
        return None if step is None else self._candidate(origin, step.offset, radius, is_restoration=True)

    def exchange_step(self, merit: MeritFunction, tried: TriedDesigns) -> Candidate | None:
        radius = const.EXCHANGE_RADIUS
        subproblem = Subproblem(self.problem, radius * self.shape, radius, 0 * self.errors.step_margins, 0.0)
        if (candidate := exchanges.exchange_step(subproblem, merit, tried, self.rng)) is not None:
            candidate.base, candidate.is_exchange = Candidate.finished(self.problem.models.centre), True
        return candidate

    def _widens(self, is_cautious: bool) -> bool:
        """Whether discrete variables may move further than the region allows, which may be not at all."""
        domain = self.problem.domain
        if domain.is_all_integer:
            return True
        return domain.has_integers and not is_cautious and self.rng.random() < const.DISCRETE_MOVE_SHARE

    def _bounds(
        self, start: Vector, scale: Vector, is_widened: bool, holds_discrete: bool
    ) -> tuple[Vector, Vector]:
        """Of the offset: the region about `start`, in whole steps where need be, and clear of the poles."""
        domain, centre = self.problem.domain, self.problem.centre
        is_discrete = domain.grain > 0
        whole_steps = np.floor(scale / domain.grain + is_widened * self.rng.random(domain.size))
        reach = np.where(is_discrete, whole_steps * domain.grain * (not holds_discrete), scale)
        reach[domain.is_indicator] = 0
        low = np.maximum(start - reach, domain.low - centre)
        low = np.where(is_discrete, low, np.maximum(low, const.POLE_FRACTION * (domain.poles - centre)))
        return low, np.minimum(start + reach, domain.high - centre)

    def _candidate(
        self, base: Sample, offset: Vector, radius: float, is_restoration: bool
    ) -> Candidate | None:
        """None if the rules leave no point there but `base`."""
        problem = self.problem
        if (candidate := problem.domain.allowed(problem.centre + offset)) is None:
            return None
        if not np.abs(candidate.point - base.point).max() > const.MIN_STEP:
            return None
        candidate.base = Candidate.finished(base)
        candidate.prediction = self._prediction(candidate.point - problem.centre, radius, is_restoration)
        return candidate

    def _prediction(self, offset: Vector, radius: float, is_restoration: bool) -> Prediction:
        models = self.problem.models
        std, at_half = (models.general.predictive_std(each) + TINY for each in (offset, offset / 2))
        order = math.log2(std / at_half)
        return Prediction(
            outputs=models.both_means(offset[np.newaxis])[:, 0],
            values=self.problem.values(offset[np.newaxis])[0],
            std=std,
            error_order=order + self.sparse_share * (2 - order),  # sparse models know their gradients
            radius=radius,
            length=min(radius, float(np.abs(offset / self.shape).max())),
            is_restoration=is_restoration,
        )


def _solve_with_integers(
    subproblem: Subproblem, merit: MeritFunction, start: Vector, low: Vector, high: Vector
) -> Step | None:
    """The continuous relaxation, and then its rounding."""
    domain = subproblem.problem.domain
    step = subproblem.solve(merit, start, low, high)
    if step is not None and step.is_infeasible and subproblem.margins.any():
        # Room to spare comes second to meeting the constraints at all.
        subproblem = replace(subproblem, margins=0 * subproblem.margins)
        step = subproblem.solve(merit, start, low, high)
    if step is None and domain.is_all_integer:  # the search on the lattice needs no relaxation
        step = Step(start, merit, False)
    if step is None or not domain.has_integers:
        return step
    return integers.rounded(subproblem, step, low, high)._replace(merit=step.merit)
