"""The merit function that ranks points, (T21), and the update of its parameters, (T22).

It adds two penalties to the objective: an l1 term with the weights of SLSQP, and an l-infinity term. Setting
slack against violations in the first is ours. The class also keeps what else the multipliers determine: each
output's weight in the Lagrangian, and the elastic penalty of (T17).
"""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from ...contract import Vector, state
from . import constants as const


@state
class MeritFunction:
    multipliers: Vector  # (m,): λ, from the latest quadratic programme
    weights: Vector  # (m,): w, which follows λ but is slow to fall
    gradient_norms: Vector  # (m,): nu in (T21). A constraint's value over this is a distance
    penalty: float  # μ, on the largest such distance
    output_weights: Vector  # (p,): the derivative of the Lagrangian by each output
    output_importance: Vector  # (p,): its size, slow to fall
    elastic_penalty: float = const.MIN_ELASTIC_PENALTY  # of (T17), over the norm of the objective's gradient
    boost: float = 1.0  # β, a factor on μ that rises while no feasible point is found
    relief: float = 1.0  # another, which falls while the Lagrangian is well predicted

    @classmethod
    def initial(cls, outputs: int, constraints: int) -> MeritFunction:
        zeros, ones = np.zeros(constraints), np.ones(constraints)
        return cls(zeros, zeros, ones, const.INITIAL_PENALTY, np.zeros(outputs), np.zeros(outputs))

    @property
    def is_initial(self) -> bool:
        """Whether no subproblem has been solved yet."""
        return self.penalty == const.INITIAL_PENALTY

    @property
    def lagrangian_weights(self) -> Vector:
        """(1 + m,): of the objective and the constraints."""
        return np.append(1.0, self.multipliers)

    def __call__(self, values: np.ndarray) -> np.ndarray:
        """(T21), from the objective and the constraints: (..., 1 + m) to (...). Lower is better.

        Slack in one active constraint helps to mend another, so it is set against the violations.
        """
        distances = values[..., 1:] / self.gradient_norms
        violation = distances.max(axis=-1, initial=0.0)
        weighted = np.maximum(distances, -violation[..., np.newaxis]) @ (self.weights * self.gradient_norms)
        merit = values[..., 0] + np.maximum(weighted, 0) + self.boost * self.relief * self.penalty * violation
        return np.nan_to_num(merit, nan=np.inf)

    def violation(self, values: Vector) -> float:
        """The distance to the furthest broken constraint; 0 at a feasible point."""
        return float((values[1:] / self.gradient_norms).max(initial=0.0))

    def smoothed_norms(self, measured: Vector) -> Vector:
        """(m,): the gradient norms, moved some of the way to those of a new linearisation."""
        if self.is_initial:
            return measured
        moved = self.gradient_norms * (measured / self.gradient_norms) ** const.NORM_RATE
        return np.maximum(moved, const.MIN_NORM_SHARE * measured)

    def updated(
        self, multipliers: Vector, output_weights: Vector, gradient_norms: Vector, objective_norm: float
    ) -> MeritFunction:
        """(T22), after a quadratic programme. `objective_norm` is that of the objective's gradient."""
        weights = np.maximum(multipliers, 0.5 * (self.weights + multipliers))
        total = float(weights @ gradient_norms)
        needed = const.ELASTIC_SAFETY * (multipliers @ gradient_norms) / objective_norm
        highest = max(const.MAX_ELASTIC_PENALTY * self.boost, self.elastic_penalty)
        importance = np.maximum(np.abs(output_weights), const.IMPORTANCE_MEMORY * self.output_importance)
        return MeritFunction(
            multipliers,
            weights,
            gradient_norms,
            penalty=const.MULTIPLIER_SHARE * total + const.GRADIENT_SHARE * objective_norm,
            output_weights=output_weights,
            output_importance=importance,
            elastic_penalty=float(np.clip(needed, const.MIN_ELASTIC_PENALTY, highest)),
            boost=self.boost,
            relief=self.relief,
        )

    def boosted(self, factor: float) -> MeritFunction:
        return replace(self, boost=float(np.clip(factor * self.boost, 1, const.MAX_BOOST)))

    def relieved(self, exponent: float) -> MeritFunction:
        """A negative `exponent` takes some of the relief back."""
        relief = self.relief * const.RELIEF_FACTOR**exponent
        return replace(self, relief=float(np.clip(relief, const.LEAST_RELIEF, 1)))
