"""Tells an objective with many minima from one with few, by its values along one line."""

from __future__ import annotations

import numpy as np

from ....contract import Vector, state
from ...measurement.constants import SCAN_POINTS
from ...measurement.ruggedness import count_maxima, scan_line
from .. import constants as const
from ..candidate import NO_EPISODE, Candidate
from ..domain import Domain


@state
class RippleScan:
    """Its points are not repaired, so it is only for a domain without rules."""

    candidates: list[Candidate]
    proposed: int = 0

    @classmethod
    def starting_at(cls, origin: Vector, domain: Domain, rng: np.random.Generator) -> RippleScan:
        points = scan_line(origin, domain.inward_signs(origin), domain.grain, rng)
        return cls([Candidate(domain.to_space(point), point.copy(), episode=NO_EPISODE) for point in points])

    def propose(self) -> Candidate | None:
        if self.proposed == const.SCAN_PREVIEW and self._is_convex_so_far():
            del self.candidates[self.proposed :]
        self.proposed += 1
        return self.candidates[self.proposed - 1] if self.proposed <= len(self.candidates) else None

    @property
    def is_finished(self) -> bool:
        return all(candidate.is_finished for candidate in self.candidates)

    @property
    def shows_ripples(self) -> bool:
        """Only hills count: a local search gets over mere bends."""
        return count_maxima(*self._readings()) >= const.SCAN_MAXIMA

    def _is_convex_so_far(self) -> bool:
        values, error = self._readings()
        return len(values) == self.proposed and bool((np.diff(values, 2) >= -error).all())

    def _readings(self) -> tuple[Vector, float]:
        """The objective's values so far, and the change that is too small to count."""
        values = np.array([candidate.sample.values[0] for candidate in self.candidates if candidate.sample])
        return values, const.SCAN_TOLERANCE * float(np.abs(np.diff(values)).sum()) / SCAN_POINTS
