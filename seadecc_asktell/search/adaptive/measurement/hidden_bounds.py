"""Hidden constraints as tighter bounds: for the coevolution's solvers, which know no other kind of limit.

A failure beyond anything that has worked draws the limit of the variables in question back. A
success on a limit lets it out again, the more warily the more often it has been drawn back.
It costs O(n) for each result. `hidden_constraints.py` learns more, for steps that can heed it.
"""

from __future__ import annotations

import numpy as np

from ...contract import Vector, state
from .constants import (
    BEYOND_WORKED,
    MOST_RETREAT,
    NEAR_BOUND,
    ON_LIMIT,
    REOPEN_FASTER,
    REOPEN_SLOWER,
    RETREAT,
)
from .coordinates import UnitBox


@state
class Side:
    """The upper side of the box, or the lower one with its signs turned."""

    sign: float
    bound: Vector
    worked: Vector  # the furthest values of successful points
    reach: Vector  # the share of the way to the bound that a success opens
    is_narrowed: bool = False

    def see_success(self, point: Vector, limit: Vector) -> None:
        outward = self.sign * point
        np.maximum(self.worked, outward, out=self.worked)
        if self.is_narrowed:
            reached = np.flatnonzero(outward >= self.sign * limit - ON_LIMIT)
            limit[reached] += np.minimum(1, self.reach[reached]) * (
                self.sign * self.bound[reached] - limit[reached]
            )
            self.reach[reached] = np.minimum(1 / REOPEN_SLOWER, REOPEN_FASTER * self.reach[reached])

    def see_failure(self, point: Vector, limit: Vector, grain: Vector) -> None:
        outward = self.sign * point
        blamed = np.flatnonzero(
            (outward > self.worked + BEYOND_WORKED) & (outward > self.bound - NEAR_BOUND) & (grain == 0)
        )
        safe = np.maximum(self.worked[blamed], self.bound[blamed] - MOST_RETREAT)
        retreat = safe + RETREAT * (outward[blamed] - safe)
        limit[blamed] = self.sign * np.minimum(self.sign * limit[blamed], retreat)
        self.reach[blamed] *= REOPEN_SLOWER
        self.is_narrowed |= len(blamed) > 0


@state
class HiddenBounds:
    box: UnitBox
    upper: Side
    lower: Side

    @classmethod
    def of(cls, box: UnitBox) -> HiddenBounds:
        def side(sign: float, bound: Vector) -> Side:
            return Side(sign, sign * bound, np.full(box.size, -1.0), np.full(box.size, 1 / REOPEN_SLOWER))

        return cls(box, side(1.0, box.high), side(-1.0, box.low))

    def see(self, point: Vector, base: Vector, failed: bool) -> None:
        """Learn from a move to `point` from `base`, which has worked."""
        for side, limit in ((self.upper, self.box.high), (self.lower, self.box.low)):
            side.see_success(base if failed else point, limit)
            if failed:
                side.see_failure(point, limit, self.box.grain)
