"""One quadratic programme of the SQP iteration, (T17).

It is elastic, so it always has a solution: one slack relaxes all the modelled constraints alike, and another
the rules that curvature has broken.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from .... import quadratic
from ....contract import Indices, Matrix, Vector
from .. import constants as const
from ..domain import KnownConstraints
from .expansion import Expansion
from .qp_objective import QuadraticObjective


class QPSolution(NamedTuple):
    step: Vector  # (n,), scaled
    multipliers: Vector  # (m,)
    branch_multipliers: Vector
    is_infeasible: bool  # the constraints needed their slack


class ElasticQP:
    """Its rows are the m constraints, then the branches of kinks, then the rules and hidden constraints."""

    def __init__(
        self, expansion: Expansion, known: KnownConstraints, scale: Vector, low: Vector, high: Vector
    ) -> None:
        """The unknowns are those of `expansion`. `low` and `high` (n,) bound the step before it is scaled."""
        self._size, count = len(scale), len(expansion.values) - 1
        free = np.full(expansion.unknowns - self._size, const.EPIGRAPH_BOUND)
        self._low, self._high = np.append(low / scale, -free), np.append(high / scale, free)
        known_jacobian = np.pad(known.jacobian * scale, ((0, 0), (0, len(free))))
        self._jacobian = np.vstack([expansion.jacobian[1:], expansion.branch_jacobian, known_jacobian])
        self._values = np.concatenate([expansion.values[1:], expansion.branch_values, known.values])
        self._constraints, self._branches = slice(count), slice(count, count + len(expansion.branch_values))
        self._is_equality = np.append(np.zeros(self._branches.stop, dtype=bool), known.is_equality)
        self._norms = np.linalg.norm(self._jacobian, axis=1)
        self.constraint_norms = self._norms[self._constraints]  # (m,): of their scaled gradients

    def solve(
        self, objective: QuadraticObjective, margins: Vector, elasticity: Vector, penalty: float
    ) -> QPSolution | None:
        """A unit of slack costs `penalty`, and relaxes the constraints by `elasticity` (m,)."""
        margins = self._for_all_rows(margins + const.ROUND_OFF_MARGIN * self.constraint_norms)
        rows = self._rows_in_reach(margins)
        norms, is_equality = self._norms[rows], self._is_equality[rows]
        normals, distances = self._jacobian[rows] / norms[:, np.newaxis], self._values[rows] / norms
        distances += _compatible(np.minimum(margins[rows] / norms, const.MAX_MARGIN), normals, distances)
        broken = np.where(is_equality, distances, np.maximum(distances, 0)) * (rows >= self._branches.stop)
        slack_columns = np.column_stack([-self._for_all_rows(elasticity)[rows] / norms, -broken])
        cost = penalty / objective.unit
        solution = quadratic.solve(
            np.pad(objective.hessian, (0, 2)),
            np.append(objective.gradient, [cost, const.RULE_PENALTY * cost * np.abs(broken).sum()]),
            np.hstack([normals, slack_columns]),
            (np.where(is_equality, -distances, -np.inf), -distances),
            (np.append(self._low, [0, 0]), np.append(self._high, [np.inf, float(broken.any())])),
        )
        return None if solution is None else self._unpacked(solution, rows, objective.unit)

    def _unpacked(self, solution: quadratic.Solution, rows: Indices, unit: float) -> QPSolution:
        is_active = np.abs(solution.multipliers) > const.ACTIVE_MULTIPLIER
        multipliers = np.zeros(len(self._values))
        multipliers[rows] = unit * solution.multipliers * is_active / self._norms[rows]
        return QPSolution(
            solution.x[: self._size],
            multipliers[self._constraints],
            multipliers[self._branches],
            bool(solution.x[-2] > const.ACTIVE_SLACK),
        )

    def _for_all_rows(self, of_constraints: Vector) -> Vector:
        return np.append(of_constraints, np.zeros(len(self._values) - len(of_constraints)))

    def _rows_in_reach(self, margins: Vector) -> Indices:
        """The nearest of those that a step can break, and all equalities and branches."""
        values, jacobian = self._values + margins, self._jacobian
        highest = values + np.maximum(jacobian, 0) @ self._high + np.minimum(jacobian, 0) @ self._low
        distances = np.where(highest > 0, values / self._norms, -np.inf)
        distances[self._is_equality] = distances[self._branches] = np.inf
        distances[~(self._norms > const.IMMOVABLE * np.abs(values))] = -np.inf
        most = max(const.QP_CONSTRAINTS, const.QP_CONSTRAINTS_PER_VARIABLE * self._size)
        nearest = np.argsort(-distances, kind="stable")[: most + np.count_nonzero(distances == np.inf)]
        return np.sort(nearest[distances[nearest] > -np.inf])


def _compatible(margins: Vector, normals: Matrix, distances: Vector) -> Vector:
    """`margins`, cut in place where two constraints face each other, as the sides of an equality do."""
    near = np.flatnonzero((distances + margins > -1) & (margins > 0))
    if len(near) > 1:
        cosines = normals[near] @ normals[near].T
        half_gap = -(distances[near] + distances[near[cosines.argmin(axis=1)]]) / 2
        cut = np.minimum(margins[near], np.maximum(const.OPPOSITE_ROOM_SHARE * half_gap, 0))
        margins[near] = np.where(cosines.min(axis=1) < const.OPPOSITE_COSINE, cut, margins[near])
    return margins
