"""Grouping on its own, with no budget and no search."""

from __future__ import annotations

import math
from dataclasses import field

import numpy as np

from ..contract import Space, Vector, state
from .box import Box
from .grouping.discovery import Discovery
from .precision import Precision
from .settings import Settings

ORIGIN_ATTEMPTS = 50


@state
class Decomposition:
    box: Box
    discovery: Discovery
    max_size: int | None
    rng: np.random.Generator
    origins: dict[int, Vector] = field(default_factory=dict)
    failed_origins: int = 0
    groups: list[list[int]] | None = None

    @classmethod
    def begin(cls, space: Space, seed: int, max_size: int | None, settings: Settings) -> Decomposition:
        box, rng = Box.around(space), np.random.default_rng(seed)
        return cls(box, Discovery(box, Precision.told(settings), settings, rng), max_size, rng)

    def propose(self, key: int) -> Vector | None:
        if self.groups is not None or self.origins:
            return None
        if self.discovery.started:
            point = self.discovery.propose(key)
        else:
            spread = 0.2 * min(1, self.failed_origins / 10)
            point = self.origins[key] = self.box.snap(spread * self.rng.standard_normal(self.box.size))
        self._take_result()
        return None if point is None else self.box.to_user(point)

    def observe(self, key: int, value: float) -> None:
        origin = self.origins.pop(key, None)
        if not math.isnan(value):
            self.discovery.precision.see(value)
        if origin is None:
            self.discovery.observe(key, value)
        elif not math.isnan(value):
            self.discovery.start(origin, value, math.inf)
        else:
            self.failed_origins += 1
            if self.failed_origins == ORIGIN_ATTEMPTS:
                self.groups = self._capped([list(range(self.box.size))])
        self._take_result()

    def _take_result(self) -> None:
        if self.groups is None and self.discovery.structure is not None:
            self.groups = self._capped(self.discovery.structure.groups)

    def _capped(self, groups: list[list[int]]) -> list[list[int]]:
        cap = self.max_size or self.box.size
        return [part.tolist() for group in groups for part in np.array_split(group, -(-len(group) // cap))]
