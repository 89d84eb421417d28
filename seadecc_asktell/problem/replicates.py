"""The statistics of one design's replications: means, their errors, and the chance that each limit is met.

docs/findings.md states the tests. The search and the record both use them, so they cannot disagree.
"""

from __future__ import annotations

import hashlib
import math
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from .arguments import Vector

LARGEST_SEED = 2**31 - 2  # fits a signed 32-bit integer, and the generators of modulus 2³¹ - 1
FEWEST_REPLICATIONS = 5  # with fewer, the spread is too poorly known to call any limit met
HIDDEN_EVENTS = 0.1  # a random output that has not varied must rule out events of this frequency
RAREST_EVENT = 1e-3  # a limit with less room than this is a tolerance, and not one on a probability
SETTLING_RESERVE = 1.5  # on the runs that would settle a limit if its mean stayed exactly as it is
MOST_TO_SETTLE = 1e6  # runs
_ROUND_OFF = 1e-12


def derived_seed(*numbers: int) -> int:
    """By a hash, since seeds in a row give related streams in simple generators."""
    digest = hashlib.sha256(repr(numbers).encode()).digest()
    return int.from_bytes(digest[:8], "little") % LARGEST_SEED + 1


def seed_of(trial_id: int, stored: int | None) -> int:
    """Only a stochastic study stores its seeds. In any other, they follow from the ids."""
    return derived_seed(trial_id) if stored is None else stored


class Difference(NamedTuple):
    value: float
    error: float
    runs: int  # that its interval is as sure as


@dataclass(eq=False)
class Moments:
    """Of the objective and the m constraints. Sums are about the first replication, against cancellation."""

    count: int
    first: Vector  # (1 + m,)
    sums: Vector  # (3, 1 + m): of the first three powers

    @classmethod
    def of(cls, values: Vector) -> Moments:
        return cls(1, values, np.zeros((3, len(values))))

    @np.errstate(all="ignore")
    def including(self, values: Vector) -> Moments:
        change = values - self.first
        change[np.abs(change) <= _ROUND_OFF * np.abs(values)] = 0
        return Moments(self.count + 1, self.first, self.sums + change ** np.array([[1], [2], [3]]))

    @property
    def means(self) -> Vector:
        return self.first + self.sums[0] / self.count

    @property
    def varies(self) -> np.ndarray:
        return self.sums[1] > 0

    @property
    @np.errstate(all="ignore")
    def deviations(self) -> Vector:
        """Infinite for one replication."""
        if self.count < 2:
            return np.full(len(self.first), math.inf)
        return np.sqrt(np.maximum(self.sums[1] - self.sums[0] ** 2 / self.count, 0) / (self.count - 1))

    @property
    def errors(self) -> Vector:
        return self.deviations / math.sqrt(self.count)

    @property
    @np.errstate(all="ignore")
    def skewness(self) -> Vector:
        mean, square, cube = self.sums / self.count
        return np.nan_to_num((cube - 3 * mean * square + 2 * mean**3) / (square - mean**2) ** 1.5, posinf=0)


@dataclass(eq=False)
class LimitKinds:
    """What all of a run's results have shown of each of the m constraints."""

    lowest: Vector
    is_indicator: np.ndarray  # every value has been the lowest, or 1 above it: it limits a probability
    is_random: np.ndarray  # it has differed between replications of some design

    @classmethod
    def of(cls, constraints: Vector) -> LimitKinds:
        return cls(constraints, np.ones(len(constraints), bool), np.zeros(len(constraints), bool))

    def including(self, constraints: Vector) -> LimitKinds:
        lowest = np.minimum(self.lowest, constraints)
        is_indicator = self.is_indicator.copy()
        for step in (constraints - lowest, self.lowest - lowest):
            is_indicator &= np.minimum(step, np.abs(step - 1)) < 1e3 * _ROUND_OFF
        return LimitKinds(lowest, is_indicator, self.is_random)

    def seen_to_vary(self, moments: Moments) -> LimitKinds:
        return replace(self, is_random=self.is_random | moments.varies[1:])

    @property
    def probabilities(self) -> Vector:
        """(m,): the probability that each allows its event, or NaN if it is no such limit."""
        is_share = self.is_indicator & (self.lowest > -1) & (self.lowest <= -RAREST_EVENT)
        return np.where(is_share, -self.lowest, np.nan)


@np.errstate(all="ignore")
def chances_met(moments: Moments, kinds: LimitKinds, count: float | None = None) -> Vector:
    """(m,): the confidence that each constraint's true mean is at most 0.

    With `count`, what it would be if so many replications had the same moments.
    """
    from scipy.special import betainc, stdtr

    n, means = count or moments.count, moments.means[1:]
    t = means / moments.deviations[1:] * math.sqrt(n)
    # Hall's transformation. A sample that has missed a long upper tail has both mean and spread too low.
    a = np.maximum(moments.skewness[1:], 0) / (3 * math.sqrt(n))
    by_t = stdtr(max(n - 1, 1), -(t + a * t**2 + a**2 * t**3 / 3 + a / 2))
    if_level = (means <= 0) * np.where(kinds.is_random, 1 - (1 - HIDDEN_EVENTS) ** n, 1.0)
    allowed = kinds.probabilities
    events = np.clip(n * (means + allowed), 0, n - _ROUND_OFF)
    by_count = betainc(events + 1, n - events, allowed)  # Clopper and Pearson's exact bound
    chances = np.where(np.isnan(allowed), np.where(moments.varies[1:], by_t, if_level), by_count)
    return np.nan_to_num(chances, nan=0.0)


def are_broken(moments: Moments, confidence: float, count: float | None = None) -> np.ndarray:
    """(m,), by Student's test. A chance errs on the low side, so a low one does not show this."""
    from scipy.special import stdtrit

    n = count or moments.count
    return moments.means[1:] > stdtrit(max(n - 1, 1), confidence) * moments.deviations[1:] / math.sqrt(n)


def is_met(moments: Moments, kinds: LimitKinds, confidence: float) -> bool:
    if not len(kinds.lowest):
        return True
    return moments.count >= FEWEST_REPLICATIONS and bool(chances_met(moments, kinds).min() >= confidence)


def runs_to_settle(moments: Moments, kinds: LimitKinds, confidence: float) -> int | None:
    """About how many more would show that all limits are met, or that one is broken.

    0 if that is settled, and None if a mean is too near its limit for any likely number.
    """
    leans_met = bool((moments.means[1:] <= 0).all())
    count = float(max(moments.count, FEWEST_REPLICATIONS))
    while count <= MOST_TO_SETTLE:
        is_settled = chances_met(moments, kinds, count).min(initial=1.0) >= confidence
        if is_settled if leans_met else are_broken(moments, confidence, count).any():
            return 0 if count == moments.count else math.ceil(SETTLING_RESERVE * count) - moments.count
        count *= 2**0.25
    return None


@np.errstate(all="ignore")
def mean_difference(
    first: Moments, second: Moments, by_seed: tuple[dict[int, float], dict[int, float]]
) -> Difference:
    """The first design's mean objective less the second's.

    It is taken on the seeds that both have had, where that is the more precise.
    """
    error, runs = math.hypot(first.errors[0], second.errors[0]), min(first.count, second.count)
    apart = Difference(float(first.means[0] - second.means[0]), error, runs)
    ours, theirs = by_seed
    differences = np.array([value - theirs[seed] for seed, value in ours.items() if seed in theirs])
    if len(differences) < FEWEST_REPLICATIONS:
        return apart
    deviation = float(differences.std(ddof=1))
    deviation *= deviation > _ROUND_OFF * abs(first.means[0])  # noise that only adds cancels exactly
    paired = Difference(float(differences.mean()), deviation / math.sqrt(len(differences)), len(differences))
    return paired if paired.error < apart.error else apart
