"""The kinds of restart. Ours.

To add one, write a `@state` subclass of `Restart` with a `move` and its `settings` from constants.py, and
list it in `all_kinds` and in the table of docs/trust-region.md.
"""

from __future__ import annotations

from dataclasses import field
from typing import ClassVar, NamedTuple

import numpy as np

from ....contract import Vector, state
from .. import constants as const
from ..candidate import Candidate
from ..domain import Domain
from ..iteration import LocalSearch
from ..merit import MeritFunction
from ..models.archive import Sample
from .trend import TrendSearch


def all_kinds() -> list[Restart]:
    """Of two with the same priority, the earlier is chosen."""
    leap = Leap()
    return [Switch(), Hop(), Trend(fallback=leap), Polish(), leap]


class Baseline(NamedTuple):
    """What a possible start is compared with."""

    first: Sample  # of the whole search
    incumbent: Sample  # the best when the sampling began
    merit: MeritFunction


@state
class Restart:
    """By default, it samples moves from the best point, and starts from the best of them in a new basin."""

    settings: ClassVar[const.RestartSettings]
    holds_discrete: ClassVar[bool] = False  # in the local search, until that has found the best point
    priority: float = field(init=False)  # (T27)

    def __post_init__(self) -> None:
        self.priority = self.settings.priority

    @property
    def needed_windows(self) -> float:
        """Of the budget, for its samples and a local search."""
        return const.MIN_RESTART_WINDOWS + const.WINDOWS_PER_SAMPLE * self.settings.samples

    def suitability(self, domain: Domain) -> float:
        """A factor on the priority; 0 where this kind cannot be used."""
        return 1.0

    def begin_sampling(self, best: Sample, local: LocalSearch, samples: int) -> None:
        """Prepare for that many calls of `propose`. More follow while no start has been found."""

    def move(self, origin: Vector, domain: Domain, rng: np.random.Generator) -> Vector:
        """(n,): a possible start. It need not be allowed."""
        raise NotImplementedError

    def propose(self, origin: Vector, domain: Domain, rng: np.random.Generator) -> Candidate:
        point = self.move(origin, domain, rng)
        if domain.hidden.failures_are_common:
            point = origin + (point - origin) * rng.random() ** const.FAILING_MOVE_EXPONENT
        return domain.first_allowed([point], origin)

    def better_start(
        self, start: Sample | None, candidate: Candidate, sample: Sample, baseline: Baseline
    ) -> Sample | None:
        """Take the result of a proposal, and return it or the `start` so far."""
        is_better = start is None or self.score(sample, baseline) < self.score(start, baseline)
        return sample if is_better else start

    def score(self, sample: Sample, baseline: Baseline) -> float:
        """Its merit, unless it lies in the basin that is to be left, or in a mirror image of that."""
        merit, level = baseline.merit(np.array([sample.values, baseline.incumbent.values]))
        is_near = np.abs(sample.point - baseline.incumbent.point).max() < const.SAME_BASIN
        slight = const.ROUGH_TOLERANCE * abs(baseline.first.values[0] - level)
        return np.inf if merit > level - slight and (is_near or merit < level + slight) else float(merit)

    def end_sampling(self) -> None:
        """Drop what `begin_sampling` made."""

    def tolerance(self, windows: float) -> float:
        """ε in (T26), for an episode that has lasted so many `windows`."""
        return const.ROUGH_TOLERANCE

    def end_episode(self) -> None:
        """Its local search has converged, or cannot catch up."""


@state
class Switch(Restart):
    """Another value of one discrete variable, held while the continuous ones adjust."""

    settings = const.SWITCH
    holds_discrete = True

    def suitability(self, domain: Domain) -> float:
        return domain.has_integers and not domain.is_all_integer

    def move(self, origin: Vector, domain: Domain, rng: np.random.Generator) -> Vector:
        is_chosen = domain.is_indicator & (origin > 0)
        column = int(rng.choice(np.flatnonzero((domain.grain > 0) & ~is_chosen)))
        return domain.moved_along(origin, column, rng.choice([-1.0, 1.0]) * domain.grain[column])

    def score(self, sample: Sample, baseline: Baseline) -> float:
        """The Lagrangian, which estimates the objective after that adjustment."""
        return float(sample.values[0] + sample.values[1:] @ baseline.merit.multipliers)


@state
class Hop(Restart):
    """One part of the design, such as a machine in a layout, moves anywhere or swaps with another."""

    settings = const.HOP
    parts: list[list[int]] = field(default_factory=list)  # few columns that a rule or an output binds

    def suitability(self, domain: Domain) -> float:
        return 1.0 if domain.space.rules is None else const.HOP_PRIORITY_WITH_RULES

    def begin_sampling(self, best: Sample, local: LocalSearch, samples: int) -> None:
        in_rules = local.domain.linearised_rules(best.point).jacobian != 0
        patterns = np.vstack([in_rules, local.model_state.sparsity.possible.T])[:, : len(local.domain.span)]
        is_part = np.isin(patterns.sum(axis=1), range(2, const.MAX_PART + 1))
        self.parts = [np.flatnonzero(pattern).tolist() for pattern in np.unique(patterns[is_part], axis=0)]

    def move(self, origin: Vector, domain: Domain, rng: np.random.Generator) -> Vector:
        ordered, low, high = len(domain.span), domain.low, domain.high
        column, length = int(rng.integers(domain.size)), int(rng.choice(const.PART_SIZES))
        if column >= ordered or length > ordered // 2:
            return domain.moved_along(origin, column, rng.uniform(-1, 1))
        point, parts = origin.copy(), self.parts
        if len(parts) < 2 or rng.random() < const.ADJACENT_PART_SHARE:  # variables listed side by side
            parts = np.arange(ordered - ordered % length).reshape(-1, length).tolist()
        part, other = (parts[i] for i in rng.choice(len(parts), 2, replace=False))
        if rng.random() < const.SWAP_SHARE and len(part) == len(other):
            point[part] = origin[other] - low[other] + low[part]
            point[other] = origin[part] - low[part] + low[other]
        if np.abs(point - origin).max() < const.MIN_SWAP:
            point[part] = rng.uniform(low[part] - const.HOP_OVERSHOOT, high[part] + const.HOP_OVERSHOOT)
        return point


@state
class Leap(Restart):
    """A Gaussian move of every variable."""

    settings = const.LEAP
    turn: int = -1  # of the latest episode, among LEAP_LENGTHS

    def begin_sampling(self, best: Sample, local: LocalSearch, samples: int) -> None:
        self.turn += 1

    def move(self, origin: Vector, domain: Domain, rng: np.random.Generator) -> Vector:
        length = const.LEAP_LENGTHS[self.turn % len(const.LEAP_LENGTHS)]
        return domain.moved_by(origin, length * rng.standard_normal(domain.size))


@state
class Trend(Restart):
    """The minimum of a fit to wide samples, which looks past ripples."""

    settings = const.TREND
    fallback: Restart = field(default_factory=Leap)  # if that minimum fails
    search: TrendSearch | None = None

    def suitability(self, domain: Domain) -> float:
        """Rules and hidden constraints would undo most of a wide move of everything."""
        is_box = domain.space.rules is None and not domain.hidden.half_spaces
        return is_box and domain.size <= const.MAX_GP_VARIABLES

    def begin_sampling(self, best: Sample, local: LocalSearch, samples: int) -> None:
        self.search = TrendSearch.about(best, local.domain, local.composite, samples)

    def propose(self, origin: Vector, domain: Domain, rng: np.random.Generator) -> Candidate:
        if self.search is None:
            return self.fallback.propose(origin, domain, rng)
        if self.search.remaining:
            return self.search.propose(rng)
        minimum = self.search.minimum  # it is awaited, or has failed
        if minimum.is_finished:
            self.search = None
        offset = const.TREND_RETRY_SPREAD * rng.standard_normal(domain.size)
        return domain.first_allowed([domain.moved_by(minimum.point, offset)], origin)

    def better_start(
        self, start: Sample | None, candidate: Candidate, sample: Sample, baseline: Baseline
    ) -> Sample | None:
        if self.search is None:
            return self.fallback.better_start(start, candidate, sample, baseline)
        self.search.observe(candidate, sample)
        return sample if candidate is self.search.minimum and not self.search.remaining else start

    def end_sampling(self) -> None:
        self.search = None


@state
class Polish(Restart):
    """The best point itself, to a finer tolerance. The first episode counts as one of these."""

    settings = const.POLISH
    fine_tolerance: float = const.FINE_TOLERANCE

    def tolerance(self, windows: float) -> float:
        return self.fine_tolerance if windows < const.MAX_POLISH_WINDOWS else const.ROUGH_TOLERANCE

    def end_episode(self) -> None:
        self.fine_tolerance = max(const.TOLERANCE_DECAY * self.fine_tolerance, const.MIN_TOLERANCE)
