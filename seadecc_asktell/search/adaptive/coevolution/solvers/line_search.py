"""A nearly exact line search, by safeguarded parabolic interpolation on values alone.

It is cheap beside a gradient, and BFGS learns far better from exact searches. An alpha is a step length, and
phi is the change of fitness there.
"""

from __future__ import annotations

import math
from dataclasses import field

from ....contract import state
from .. import constants as const
from .parabola import parabola_minimum


@state
class LineSearch:
    slope: float  # of phi at 0
    batch: int  # trials in the first round
    error: float  # of a value of phi
    trials: list[float] = field(default_factory=list)
    # The result:
    alpha: float = 0.0
    gain: float = 0.0
    failures: int = 0

    @classmethod
    def along(cls, slope: float, size: int, workers: float, error: float) -> LineSearch:
        most = min(len(const.PARALLEL_ALPHAS), const.SPARE_ALPHAS + size)
        return cls(slope, int(min(1 + workers / const.WORKERS_PER_ALPHA, most)), error)

    def begin(self, alpha: float) -> list[float]:
        """The first alphas to try, about the expected one."""
        return self._try([alpha * factor for factor in const.PARALLEL_ALPHAS[: self.batch]])

    def proceed(self, changes: list[float]) -> list[float]:
        """The next alphas to try, given phi at all the trials so far; none when the search is over."""
        trials = list(zip(self.trials, changes, strict=True))
        known = sorted([(0.0, 0.0), *(trial for trial in trials if trial[1] < math.inf)])
        alphas, phis = [alpha for alpha, _ in known], [phi for _, phi in known]
        best = phis.index(min(phis))
        self.alpha, self.gain, self.failures = alphas[best], -phis[best], changes.count(math.inf)
        guess = self._safeguard(self._interpolate(alphas, phis, best), trials)
        if best and self.batch > const.ONE_ROUND_ALPHAS:
            if best < len(alphas) - 1 and math.isfinite(guess):
                self.alpha = guess  # untried: the next gradient's centre evaluates it
            return []
        if self._is_finished(guess, len(alphas), has_gained=best > 0):
            return []
        return self._try([guess])

    def _interpolate(self, alphas: list[float], phis: list[float], best: int) -> float:
        """The likely minimum. `alphas` rise from 0, and hold only trials that gave a value."""
        if len(alphas) == 1:
            factor = const.FIRST_FAILURE_BACKTRACK if len(self.trials) == 1 else const.FAILURE_BACKTRACK
            return min(self.trials) * factor
        if best == 0 or len(alphas) == 2:
            # The slope at 0 and one more value make a parabola.
            second = (phis[1] / alphas[1] - self.slope) / alphas[1]
            guess = -self.slope / (2 * second) if second > 0 else math.inf
            most = const.MAX_FIRST_EXTRAPOLATION if best else const.MAX_BACKTRACK
            return min(max(guess, const.MIN_BACKTRACK * alphas[1]), most * alphas[1])
        first = min(best - 1, len(alphas) - 3)
        guess, _ = parabola_minimum(alphas[first : first + 3], phis[first : first + 3])
        longest = const.MAX_EXTRAPOLATION * alphas[best]
        return guess if 0 < guess < longest else longest

    def _safeguard(self, guess: float, trials: list[tuple[float, float]]) -> float:
        """One failure may be chance, but two beyond the best alpha mark the end of what works."""
        failed = sorted(alpha for alpha, phi in trials if phi == math.inf and alpha > self.alpha)
        if len(failed) > 1 and guess >= failed[1] * const.NEARLY_SAME_ALPHA:
            guess = 0.5 * (self.alpha + failed[0])
        return guess * const.NEARLY_SAME_ALPHA if guess in self.trials else guess

    def _is_finished(self, guess: float, values: int, has_gained: bool) -> bool:
        more_values = const.MAX_REFINEMENTS if has_gained else const.MAX_TRIALS
        return (
            not abs(guess - self.alpha) > const.ALPHA_TOLERANCE * self.alpha
            or not guess > const.MIN_ALPHA
            or values >= self.batch + more_values
            or len(self.trials) > self.batch + const.MAX_TRIALS
            or -self.slope * guess < self.error
        )

    def _try(self, alphas: list[float]) -> list[float]:
        self.trials += alphas
        return alphas
