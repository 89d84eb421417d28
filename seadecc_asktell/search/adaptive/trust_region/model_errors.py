"""How wrong the models have been about recent steps. Ours.

That sets the margins by which a step keeps inside the constraints, (T18), and its regularisation, (T19).
"""

from __future__ import annotations

import numpy as np

from ...contract import Vector, state
from ..measurement.constants import TINY
from . import constants as const
from .candidate import Prediction
from .merit import MeritFunction


@state
class ModelErrors:
    scales: Vector  # (m,): each constraint's recent error, over the predictive standard deviation
    restoration_scales: Vector  # (m,): the same in restoration steps
    missed_curvature: float = 0.0  # the Lagrangian's error over the squared length of the step

    @classmethod
    def unknown(cls, constraints: int) -> ModelErrors:
        return cls(np.zeros(constraints), np.zeros(constraints))

    @property
    def step_margins(self) -> Vector:
        """(m,), for each unit of the predictive standard deviation."""
        return const.STEP_MARGIN * self.scales

    @property
    def restoration_margins(self) -> Vector:
        return const.RESTORATION_MARGIN * np.maximum(self.scales, self.restoration_scales)

    def regularisation(self, radius: float) -> float:
        return const.REGULARISATION * self.missed_curvature * radius**2

    def see_step(self, prediction: Prediction, values: Vector, distance: float, merit: MeritFunction) -> None:
        """`values`, (1 + m,), came of a trust-region step over `distance`."""
        errors = values - prediction.values
        scales = np.abs(errors[1:]) / prediction.std
        if self.scales.any():
            scales = self.scales + const.ERROR_RATE * (scales - self.scales)
        self.scales = np.nan_to_num(scales)
        missed = abs(errors[0] + errors[1:] @ merit.multipliers) / (distance**2 + TINY)
        if np.isfinite(missed):
            self.missed_curvature = float(np.sqrt(missed * self.missed_curvature) or missed)

    def see_restoration(self, prediction: Prediction, values: Vector) -> None:
        scales = np.abs(values - prediction.values)[1:] / prediction.std
        self.restoration_scales += const.RESTORATION_ERROR_RATE * (scales - self.restoration_scales)
