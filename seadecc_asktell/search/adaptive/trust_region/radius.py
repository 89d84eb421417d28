"""The reduction ratio test, (T23), and the radius update, (T24).

The cases by ratio are the textbook's. Scaling the change by the order of the models' error, and by the
number of pending steps, is ours.
"""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from ...contract import state
from . import constants as const


class StepResult(NamedTuple):
    """The reduction ratio is `actual / |predicted|`. The tests multiply, since `predicted` may be 0."""

    predicted: float  # reduction of the merit function
    actual: float
    length: float  # in the region's norm
    error_order: float

    @property
    def is_good(self) -> bool:
        return bool(self.actual > const.GOOD_RATIO * self.predicted > 0)

    @property
    def is_poor(self) -> bool:
        return not self.actual > const.POOR_RATIO * abs(self.predicted)

    @property
    def is_very_bad(self) -> bool:
        """And not for noise."""
        return (
            self.actual < const.VERY_BAD_RATIO * abs(self.predicted) and self.error_order > const.NOISE_ORDER
        )


def updated_radius(radius: float, step: StepResult, rate: float) -> float:
    """(T24). `rate` is 1 for a single pending step, and less for several."""
    if step.is_good:
        target = min(max(radius, const.GROWTH * step.length), const.MAX_RADIUS_IN_STEPS * step.length)
        return _towards(radius, target, rate)
    if step.is_very_bad:
        return _towards(radius, min(radius, const.VERY_BAD_SHRINK * step.length), rate)
    if step.is_poor:
        return _shrunk(radius, step.length, rate * _shrink_exponent(radius, step))
    return radius


def _shrink_exponent(radius: float, step: StepResult) -> float:
    """Shorter steps help against curvature, and hardly against a wrong gradient. Noise needs longer ones."""
    least = const.LONG_STEP_EXPONENT if step.length > const.LONG_STEP * radius else const.SHORT_STEP_EXPONENT
    return float(np.clip(step.error_order - const.NEUTRAL_ORDER, least, 1))


def _shrunk(radius: float, length: float, exponent: float) -> float:
    return _towards(radius, const.SHRINK * min(radius, const.SHRINK_FROM_STEPS * length), exponent)


def _towards(radius: float, target: float, exponent: float) -> float:
    factor = np.clip(np.nan_to_num(target / radius), *const.RADIUS_CHANGE) ** np.nan_to_num(exponent)
    return float(np.clip(radius * factor, const.MIN_RADIUS, const.MAX_RADIUS))


@state
class TrustRegion:
    radius: float
    step_length: float  # a running geometric mean
    was_good: bool = True  # the latest trust-region step

    def update(self, step: StepResult, rate: float) -> None:
        length = max(step.length, const.MAX_STEP_LENGTH_FALL * self.step_length)
        self.step_length *= (length / self.step_length) ** (const.STEP_LENGTH_RATE * rate)
        self.radius, self.was_good = updated_radius(self.radius, step, rate), step.is_good

    def shrink_after_failure(self, length: float, rate: float) -> None:
        """The simulator gave no result for a step."""
        self.radius, self.was_good = _shrunk(self.radius, length, const.FAILURE_EXPONENT * rate), False

    def shrink_without_step(self) -> None:
        """The subproblem gave no new point."""
        self.radius = max(const.NO_STEP_SHRINK * self.radius, const.MIN_RADIUS)

    def draw_radius(self, workers: int, rng: np.random.Generator) -> float:
        """For one step. Parallel steps from the same models would otherwise be the same."""
        spread = 0.0 if workers == 1 else const.RADIUS_SPREAD
        return min(self.radius * math.exp(spread * rng.standard_normal()), const.MAX_RADIUS)
