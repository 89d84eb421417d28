"""Sequential quadratic programming on the models, for the subproblems (T16) and (T20)."""

from __future__ import annotations

import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from ....contract import Matrix, Vector
from .. import constants as const
from ..merit import MeritFunction
from .elastic_qp import ElasticQP
from .expansion import Expansion
from .problem import ModelProblem
from .qp_objective import QuadraticObjective, dense_objective, diagonal_objective, restoration_objective

RESTORATION = math.inf  # as the regularisation: the objective counts for nothing beside the step's length


class Step(NamedTuple):
    offset: Vector  # (n,), from the centre
    merit: MeritFunction  # with the multipliers of this step
    is_infeasible: bool  # no point within the bounds meets the linearised constraints


@dataclass
class Subproblem:
    problem: ModelProblem
    scale: Vector  # (n,): the half-widths of the region
    radius: float
    margins: Vector  # (m,): for each unit of the predictive standard deviation
    regularisation: float  # (T19), or RESTORATION
    variance_cost: float = 0.0  # (T14)

    def solve(
        self,
        merit: MeritFunction,
        start: Vector,
        low: Vector,
        high: Vector,
        iterations: int = const.SQP_ITERATIONS,
    ) -> Step | None:
        """From the offset `start`, within the offsets `low` and `high`. None if the solver fails at once."""
        iterates = self._iterates(merit, start, low, high, iterations)
        if not iterates:
            return None
        if self.regularisation == RESTORATION:
            return iterates[-1]
        return iterates[-1]._replace(offset=self._best_offset(iterates, start))

    def _iterates(
        self, merit: MeritFunction, start: Vector, low: Vector, high: Vector, iterations: int
    ) -> list[Step]:
        iterates: list[Step] = []
        offset = start
        for k in range(iterations):
            limit = self.scale * (const.MOVE_LIMIT * const.MOVE_LIMIT_DECAY**k if k else np.inf)
            bounds = np.maximum(low, offset - limit), np.minimum(high, offset + limit)
            if (step := self._qp_step(merit, start, offset, *bounds)) is None:
                break
            iterates.append(step)
            change = np.linalg.norm((step.offset - offset) / self.scale)
            offset, merit = step.offset, step.merit
            if k and change <= const.SQP_TOLERANCE * np.linalg.norm((offset - start) / self.scale):
                break
        return iterates

    def _best_offset(self, iterates: list[Step], start: Vector) -> Vector:
        """In place of a line search: the lowest modelled merit among the iterates and some shorter steps."""
        last, merit = iterates[-1], iterates[-1].merit
        shorter = [start + share * (iterates[0].offset - start) for share in const.BACKTRACKS]
        offsets = np.array([*(step.offset for step in reversed(iterates)), *shorter])
        values = self.problem.values(offsets)
        values[:, 0] += 0.5 * self.regularisation * ((offsets / self.scale) ** 2).sum(axis=1)
        if self.variance_cost:
            stds = np.array([self.problem.models.general.predictive_std(each) for each in offsets])
            values[:, 0] += self.variance_cost * stds**2
        at_start, merits = merit(self.problem.values(start[np.newaxis]))[0], merit(values)
        if merits[0] < at_start:
            values[:, 1:] += const.COMPARISON_MARGIN_SHARE * self._margins_at(last.offset)
            merits = merit(values)
        return offsets[int(merits.argmin())]

    def _margins_at(self, offset: Vector) -> Vector:
        """(m,): (T18)."""
        std = self.problem.models.general.predictive_std(offset) if self.margins.any() else 0.0
        return self.problem.rounding + self.margins * std

    def _qp_step(
        self, merit: MeritFunction, start: Vector, offset: Vector, low: Vector, high: Vector
    ) -> Step | None:
        """Solve (T17) about `offset`, and update the merit function from its multipliers."""
        problem, scale, radius = self.problem, self.scale, self.radius
        expansion = problem.expand(offset, scale)
        objective, objective_norm = self._objective(expansion, merit, start, offset)
        known = problem.domain.known_constraints(problem.centre + offset)
        qp = ElasticQP(expansion, known, scale, low - offset, high - offset)
        # A constraint that nothing moves is far away, but not infinitely so.
        measured = np.maximum(qp.constraint_norms / radius, np.abs(expansion.values[1:]) / len(offset))
        norms = merit.smoothed_norms(measured + const.SQRT_TINY)
        penalty = merit.elastic_penalty * objective_norm
        if (solution := qp.solve(objective, self._margins_at(offset), norms * radius, penalty)) is None:
            return None
        weights = expansion.output_weights(np.append(1.0, solution.multipliers), solution.branch_multipliers)
        return Step(
            np.clip(offset + solution.step * scale, low, high),
            merit.updated(solution.multipliers, weights, norms, objective_norm / radius),
            solution.is_infeasible,
        )

    def _objective(
        self, expansion: Expansion, merit: MeritFunction, start: Vector, offset: Vector
    ) -> tuple[QuadraticObjective, float]:
        """With the norm of its scaled gradient, which is the unit of the elastic penalty."""
        models, scale, step = self.problem.models, self.scale, offset / self.scale
        if self.regularisation == RESTORATION:
            return restoration_objective(step - start / scale, expansion.unknowns), 1.0
        gradient, size = expansion.jacobian[0].copy(), len(offset)
        norm = float(np.linalg.norm(gradient)) or self.radius
        if size > const.MAX_DENSE_VARIABLES:
            gradient[:size] += self.regularisation * step
            curvatures = models.hessian_diagonal(merit.output_weights) * scale**2
            return diagonal_objective(curvatures, gradient, self.regularisation, self.radius), norm
        gradient[:size] += self.regularisation * offset / scale
        hessian = self._lagrangian_hessian(expansion, merit, offset)
        if self.variance_cost:
            slopes, curvatures = models.variance_derivatives(offset)
            gradient[:size] += self.variance_cost * slopes * scale
            hessian[:size, :size] += self.variance_cost * curvatures * scale * scale[:, np.newaxis]
        return dense_objective(hessian, gradient, size, self.regularisation, self.radius), norm

    def _lagrangian_hessian(self, expansion: Expansion, merit: MeritFunction, offset: Vector) -> Matrix:
        """(unknowns, unknowns): (T12), with the multipliers of the previous programme."""
        size, scale, weights = len(offset), self.scale, merit.lagrangian_weights
        by_output = merit.output_weights if merit.output_weights.any() else expansion.output_weights(weights)
        hessian = expansion.hessian(weights)
        hessian[:size, :size] += self.problem.models.hessian(offset, by_output) * scale * scale[:, np.newaxis]
        return hessian
