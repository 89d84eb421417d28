"""A first look at the ground. If it is rugged, the search starts from the minimum of its trend."""

from __future__ import annotations

from dataclasses import field

import numpy as np

from ..contract import Outcome, Vector, state
from .model import tuning
from .model.algebra import Algebra
from .model.archive import Sample
from .model.attempt import Attempt
from .model.frame import Frame
from .model.trend import Trend
from .solvers.job import LARGEST_MODELLED, Job, Workshop
from .solvers.terrain import Terrain

LEAST_RATION = 5  # evaluations per variable
LEAST_BUDGET = 100
RATION_FOR_TREND = 15
TREND_SHARE = 0.4  # of the budget


@state
class Overview:
    follows_trend: bool
    terrain: Terrain = field(default_factory=lambda: Terrain(scans_left=1))
    scan: Job | None = None
    trend: Trend | None = None
    asked: dict[int, int | Attempt] = field(default_factory=dict)  # a row of the scan, or the trend's point
    is_over: bool = False

    def propose(self, key: int, shop: Workshop) -> Vector | None:
        """None while it waits, and when it is over."""
        size = shop.box.size
        if self.scan is None:
            pays = size <= LARGEST_MODELLED and shop.remaining >= max(LEAST_RATION * size, LEAST_BUDGET)
            self.is_over = not pays or bool(shop.box.space.integer.all() or shop.box.space.groups)
            self.scan = (
                Job(shop.context.current) if self.is_over else self.terrain.scan(np.arange(size), shop)
            )
        if self.scan.issued < len(self.scan.moves):
            self.asked[key] = self.scan.issued
            self.scan.issued += 1
            return self.scan.moves[self.scan.issued - 1][1]
        if self.trend is not None and self.trend.left:
            frame = self.trend.frame
            frame.confine(shop.box.low, shop.box.high)  # failures may have drawn the bounds in
            attempt = self.asked[key] = self.trend.next(shop.rng)
            attempt.x = shop.box.snap(attempt.x)
            attempt.point = frame.from_space(attempt.x)
            return attempt.x
        return None

    @property
    def is_smooth(self) -> bool:
        """Whether a scan has shown so."""
        return bool(self.terrain.relief) and not (self.terrain.rippled or self.terrain.rugged)

    def observe(self, key: int, outcome: Outcome | None, shop: Workshop) -> None:
        """Take a result, or None to stop waiting for it."""
        asked = self.asked.pop(key, None)
        if isinstance(asked, Attempt) and self.trend is not None:
            if outcome is not None and not outcome.failed:
                self.trend.learn(asked, _sample(asked.point, outcome))
            self.is_over |= asked is self.trend.middle and not (self.trend.left and self.trend.is_credible)
        elif isinstance(asked, int) and self.scan is not None:
            self.scan.outcomes[asked] = outcome
            self.scan.waiting -= 1
            if not self.scan.waiting:
                self.terrain.read(self.scan, shop)
                self.is_over = not (
                    self.terrain.rippled
                    and self.follows_trend
                    and shop.remaining > RATION_FOR_TREND * shop.box.size
                )
                self.trend = None if self.is_over else _trend(shop)


def _trend(shop: Workshop) -> Trend:
    box, here = shop.box, shop.context.current
    frame = Frame.plain(box.low, box.high, here.x)
    evaluations = min(int(TREND_SHARE * shop.remaining), tuning.LARGEST_WINDOW)
    return Trend.about(_sample(0 * here.x, here.outcome), frame, Algebra(None, {}, 0), evaluations)


def _sample(point: Vector, outcome: Outcome) -> Sample:
    return Sample(point, np.array([outcome.value]), np.array([outcome.value]), 0)
