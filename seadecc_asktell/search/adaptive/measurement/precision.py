"""How far the objective's values can be trusted: rounding when printed, round-off and noise."""

from __future__ import annotations

import math
from decimal import Context, Decimal

import numpy as np

from ...contract import state
from ..settings import Settings
from .constants import (
    FULL_DIGITS,
    NOISE_BOUND,
    NOISE_RATE,
    REPEAT_VARIANCE,
    ROUND_OFF,
    SINGLE_DIGITS,
    SINGLE_ROUND_OFF,
)

# Of the floating-point formats:
DOUBLE_DIGITS, BEYOND_ANY_EXPONENT, LARGEST_SINGLE = 17, 400, 1e38
SAFE_DIGITS = 15  # the rest may be the round-off of a change of units, as in 0.30000000000000004


@state
class Precision:
    digits: int = 0  # the most significant digits seen in any value
    last_place: int = BEYOND_ANY_EXPONENT  # the lowest power of ten seen in any value
    single: bool = True  # every value fits a 32-bit float
    floor: float = 0.0  # an error that the digits do not show, such as that of cancellation
    noise: float = 0.0  # a standard deviation
    given: bool = False  # the digits are the user's word

    @classmethod
    def told(cls, settings: Settings) -> Precision:
        if not (settings.digits or settings.resolution):
            return cls(noise=settings.noise)
        return cls(
            settings.digits or DOUBLE_DIGITS,
            -BEYOND_ANY_EXPONENT,
            False,
            settings.resolution / 2,
            settings.noise,
            given=True,
        )

    def see(self, value: float) -> None:
        if self.given or not value or (self.digits >= FULL_DIGITS and not self.single):
            return
        _, digits, exponent = Decimal(repr(float(value))).normalize(Context(prec=SAFE_DIGITS)).as_tuple()
        self.digits = max(self.digits, len(digits))
        self.last_place = min(self.last_place, int(exponent))
        self.single = self.single and abs(value) < LARGEST_SINGLE and float(np.float32(value)) == value

    def see_repeat(self, difference: float) -> None:
        """Follow the noise level, from two readings of one point."""
        kept, new = math.sqrt(1 - NOISE_RATE), math.sqrt(NOISE_RATE * REPEAT_VARIANCE)
        self.noise = math.hypot(kept * self.noise, new * difference)

    @property
    def rounded(self) -> bool:
        return self.digits < FULL_DIGITS or self.single

    @property
    def exact(self) -> bool:
        return not (self.rounded or self.noise or self.floor)

    def rounding(self, value: float) -> float:
        """The largest error that rounding can have put into `value`."""
        error = abs(value) * (SINGLE_ROUND_OFF if self.single and self.digits > SINGLE_DIGITS else ROUND_OFF)
        if 0 < self.digits < FULL_DIGITS:
            leading = math.floor(math.log10(abs(value))) if value else -BEYOND_ANY_EXPONENT
            error += 0.5 * 10.0 ** max(leading + 1 - self.digits, self.last_place)
        return max(error, self.floor)

    def scatter(self, value: float) -> float:
        """The usual size of the rounding and noise in `value`."""
        return self.rounding(value) + self.noise

    def error(self, value: float) -> float:
        """A bound on them, for tests that must not be passed by chance."""
        return self.rounding(value) + NOISE_BOUND * self.noise
