"""Ends a local search that has stopped gaining, (T26), and chooses the kind of the next, (T27). Ours."""

from __future__ import annotations

from dataclasses import field
from typing import TypeVar

import numpy as np

from ....contract import Vector, state
from .. import constants as const
from ..candidate import Candidate
from ..iteration import LocalSearch
from ..merit import MeritFunction
from ..models.archive import Sample
from .kinds import Baseline, Hop, Polish, Restart, Trend, all_kinds
from .scan import RippleScan

_Kind = TypeVar("_Kind", bound=Restart)


@state
class RestartController:
    kinds: list[Restart]
    kind: Restart  # of this episode
    first: Sample
    best: Sample  # feasible if any is
    best_merit: MeritFunction | None = None  # as it was about the best point
    incumbent: Sample | None = None  # the best when this episode began; None in the first
    episode: int = 0  # the latest number that was given to samples or to a local search
    age: int = 0  # of this episode, in evaluations
    history: list[Vector] = field(default_factory=list)  # the centre's values after its latest evaluations
    is_sampling: bool = False
    samples_left: int = 0  # below 0 while more are sent because no start has been found
    start: Sample | None = None  # the best of those samples
    has_scanned: bool = False
    scan: RippleScan | None = None

    @classmethod
    def after(cls, first: Sample) -> RestartController:
        kinds = all_kinds()
        return cls(kinds, _find(kinds, Polish), first, first)

    def propose(self, local: LocalSearch, remaining: int, workers: int, is_ending: bool) -> Candidate | None:
        """A point of the scan or a possible start, or None when it is the local search's turn."""
        window = local.domain.size + const.WINDOW_BASE + const.WINDOW_PER_WORKER * workers
        self.age += 1
        self.history.append(local.centre.values)
        del self.history[: -const.PAUSE_WINDOWS * window - 1]
        if (candidate := self._scan_point(local, window, remaining)) is not None:
            return candidate
        if is_ending:
            self._return_to_best(local, remaining)
        elif self._is_over(local, window, remaining):
            self._end_episode(local, window)
            self._begin(self._next_kind(local, window, remaining), local, remaining)
        if self.is_sampling:
            self._end_sampling_if_done(local, remaining, workers)
        local.holds_discrete = self.kind.holds_discrete and not self._is_leading(local)
        return self._sample_point(local) if self.is_sampling else None

    def observe(self, candidate: Candidate, sample: Sample, merit: MeritFunction) -> None:
        if _rank(sample, merit) < _rank(self.best, merit):
            self.best = sample
        if self.is_sampling and sample.episode == self.episode:
            baseline = Baseline(self.first, self.incumbent or self.first, merit)
            self.start = self.kind.better_start(self.start, candidate, sample, baseline)

    def _is_leading(self, local: LocalSearch) -> bool:
        """Whether the present local search has the best point."""
        return local.episode == self.best.episode

    # The end of an episode

    def _is_over(self, local: LocalSearch, window: int, remaining: int) -> bool:
        """(T26)."""
        is_leading, is_trapped = self._is_leading(local), local.merit.boost >= const.MAX_BOOST
        may_pause = local.region.step_length > const.PAUSE_STEP_LENGTH and not local.domain.has_integers
        span = window * (const.PAUSE_WINDOWS if is_leading and may_pause and not is_trapped else 1)
        if self.is_sampling or len(self.history) <= span:
            return False
        # Several past centres, since one that a changing merit has just chosen beats any single other.
        past = self.history[-span - 1 :: -window]
        now, best, *before = local.merit(np.array([self.history[-1], self.best.values, *past]))
        gain, total_gain = min(before) - now, abs(self.first.values[0] - now)
        if is_leading:
            tolerance = const.TRAPPED_TOLERANCE if is_trapped else self._tolerance(window, remaining)
            return not gain > tolerance * min(total_gain, abs(now))
        grace = (self.kind.settings.samples + const.GRACE_PER_VARIABLE) * local.domain.size
        gap = max(now - best, const.MIN_CATCH_UP * total_gain)
        return self.age > grace and not const.CATCH_UP_WINDOWS * gain > gap

    def _tolerance(self, window: int, remaining: int) -> float:
        """ε in (T26)."""
        if self.incumbent is not None:
            return self.kind.tolerance(self.age / window)
        return const.FINE_TOLERANCE if remaining < const.FINAL_WINDOWS * window else const.ROUGH_TOLERANCE

    def _end_episode(self, local: LocalSearch, window: int) -> None:
        """Update the priority of its kind, (T27)."""
        if self._is_leading(local):
            self.best_merit = local.merit
        if self.incumbent is not None and self._has_improved_on(self.incumbent):
            self.kind.priority = const.WINNER_PRIORITY
        elif self.incumbent is not None:
            self.kind.priority /= 1 + self.age / (const.PRIORITY_HALVING_WINDOWS * window)
        self.kind.end_episode()

    def _has_improved_on(self, incumbent: Sample) -> bool:
        value = self.best.values[0]
        gain, total_gain = incumbent.values[0] - value, abs(self.first.values[0] - value)
        return self.best.is_feasible > incumbent.is_feasible or gain > const.ROUGH_TOLERANCE * total_gain

    # The start of the next

    def _next_kind(self, local: LocalSearch, window: int, remaining: int) -> Restart:
        affordable = [kind for kind in self.kinds if remaining / window > kind.needed_windows]
        if not affordable:
            return _find(self.kinds, Hop)  # a sample may be better even without a local search
        return max(affordable, key=lambda kind: kind.priority * kind.suitability(local.domain))

    def _return_to_best(self, local: LocalSearch, remaining: int) -> None:
        if self.is_sampling or not self._is_leading(local):
            self._begin(_find(self.kinds, Polish), local, remaining, const.ENDING_RADIUS_SHARE)

    def _begin(self, kind: Restart, local: LocalSearch, remaining: int, radius_share: float = 1.0) -> None:
        """A kind that takes no samples goes on from the best point."""
        self.kind.end_sampling()
        self.kind, self.incumbent, self.start, self.history, self.age = kind, self.best, None, [], 0
        self.is_sampling = kind.settings.samples > 0
        if not self._is_leading(local):
            local.merit = self.best_merit or local.merit
        if not self.is_sampling:
            local.restart(self.best, self.best.episode, kind.settings.radius * radius_share)
            return
        self.episode += 1
        wanted = int(kind.settings.samples * local.domain.size)
        self.samples_left = 1 + min(wanted, const.MAX_SAMPLES, remaining // const.SAMPLING_BUDGET_DIVISOR)
        kind.begin_sampling(self.best, local, self.samples_left)

    def _sample_point(self, local: LocalSearch) -> Candidate:
        self.samples_left -= 1
        candidate = self.kind.propose(self.best.point, local.domain, local.rng)
        candidate.episode = self.episode
        return candidate

    def _end_sampling_if_done(self, local: LocalSearch, remaining: int, workers: int) -> None:
        if self.samples_left <= 0 and self.start is not None:
            self.kind.end_sampling()
            self.is_sampling, self.history = False, []
            self.episode += 1  # the other samples must not become the centre
            self.start.episode = self.episode
            local.restart(self.start, self.episode, self.kind.settings.radius)
        elif -self.samples_left > const.EXTRA_SAMPLES + const.EXTRA_SAMPLES_PER_WORKER * workers:
            self.kind.priority /= const.FAILED_PRIORITY_DIVISOR
            self._begin(_find(self.kinds, Polish), local, remaining)

    # The scan for ripples

    def _scan_point(self, local: LocalSearch, window: int, remaining: int) -> Candidate | None:
        """Among ripples, a local search would be wasted, and the trend comes first."""
        if not self.has_scanned and self._is_scan_due(local, window, remaining):
            self.scan = RippleScan.starting_at(local.centre.point, local.domain, local.rng)
            self.has_scanned = True
        if self.scan is not None and self.scan.is_finished:
            if self.scan.shows_ripples:
                trend, self.best_merit = _find(self.kinds, Trend), local.merit
                self._begin(trend, local, remaining)
                self.incumbent = None  # its local search is the first
            self.scan = None
        return None if self.scan is None else self.scan.propose()

    def _is_scan_due(self, local: LocalSearch, window: int, remaining: int) -> bool:
        domain, trend = local.domain, _find(self.kinds, Trend)
        return (
            remaining > const.SCAN_WINDOWS * window
            and trend.suitability(domain) > 0
            and not domain.is_all_integer
        )


def _find(kinds: list[Restart], cls: type[_Kind]) -> _Kind:
    return next(kind for kind in kinds if isinstance(kind, cls))


def _rank(sample: Sample, merit: MeritFunction) -> tuple[float, float]:
    return merit.violation(sample.values), float(sample.values[0])
