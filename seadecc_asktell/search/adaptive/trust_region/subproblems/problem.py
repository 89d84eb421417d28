"""The problem (T1) with the models in place of the outputs."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np

from ....contract import Matrix, Vector
from ..composite import CompositeFunction
from ..domain import Domain
from ..models.output_models import OutputModels
from .expansion import Expansion


@dataclass
class ModelProblem:
    models: OutputModels
    composite: CompositeFunction
    domain: Domain
    rounding: Vector | float = 0.0  # (m,): the last printed digit of each constraint

    @property
    def centre(self) -> Vector:
        return self.models.centre.point

    def values(self, offsets: Matrix) -> Matrix:
        """The objective and the constraints: (k, n) to (k, 1 + m)."""
        return self.composite.values(self.models.mean(offsets), self.domain.to_space(self.centre + offsets))

    def variance_cost(self) -> float:
        """(T14): what the objective is expected to lose for each unit of the predictive variance."""
        if self.composite.tree is None or (errors := self.models.unit_errors()) is None:
            return 0.0
        x = self.domain.to_space(self.centre)
        objective = replace(self.composite, tree=self.composite.tree[1])
        expansion = Expansion(objective, self.models.centre.outputs, errors, x, {})
        return max(0.0, float(expansion.hessian(np.ones(1)).trace()) / 2)

    def expand(self, offset: Vector, scale: Vector) -> Expansion:
        """About `offset`, in unknowns that are each column's move over its `scale`."""
        domain, outputs = self.domain, self.models.mean(offset[np.newaxis])[0]
        units = domain.span * scale[: len(domain.span)]
        variables = dict(zip(domain.ordered.tolist(), enumerate(units), strict=True))
        jacobian = self.models.gradients(offset) * scale
        return Expansion(self.composite, outputs, jacobian, domain.to_space(self.centre + offset), variables)
