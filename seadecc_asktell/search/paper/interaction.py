"""EDDG's test of whether two sets of variables, A and B, interact. It takes four values:

|    | A     | B      |
| y0 | lower | lower  |
| y1 | upper | lower  |
| y2 | lower | middle |
| y3 | upper | middle |
"""

from __future__ import annotations

import math
from collections.abc import Sequence

from ..contract import state

_UNIT_ROUNDOFF = 2.0**-53


@state
class Verdict:
    separable: bool
    additive: float = math.nan  # the paper's two betas; NaN where one does not exist
    multiplicative: float = math.nan

    def accounts_for(self, whole: Verdict) -> bool:
        """Whether this part of B shows all the interaction that the whole of B did."""
        return self.additive == whole.additive or self.multiplicative == whole.multiplicative


def judge(values: Sequence[float], dimension: int, multiplicative: bool) -> Verdict:
    """A and B are separable when either beta is no more than rounding can explain."""
    error = (math.sqrt(dimension) + 2) * _UNIT_ROUNDOFF
    gamma = error / (1 - error)
    beta_add, adds_up = _beta(values, gamma)
    if not multiplicative or min(values) <= 0:
        return Verdict(adds_up, beta_add)
    beta_mul, multiplies = _beta([math.log(y) for y in values], gamma)
    return Verdict(adds_up or multiplies, beta_add, beta_mul)


def _beta(values: Sequence[float], gamma: float) -> tuple[float, bool]:
    y0, y1, y2, y3 = values
    beta = (y0 - y1) - (y2 - y3)
    return beta, abs(beta) <= sum(gamma * abs(y) for y in values)
