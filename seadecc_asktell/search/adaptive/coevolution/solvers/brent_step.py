"""Global minimisation along one variable: local steps in the manner of Brent, and global ones by STEP.

Parabolic interpolation, guarded by golden sections, refines the best point. STEP ("select the easiest point")
splits the interval that could hide a better one with the least curvature (C13). Ours: each kind of step has
an expected gain, and the higher one is taken.
"""

from __future__ import annotations

import bisect
import math
from itertools import pairwise

import numpy as np

from ....contract import state
from ...measurement.constants import TINY
from ...measurement.coordinates import UnitBox
from .. import constants as const
from .parabola import parabola_minimum


@state
class BrentStep:
    index: int  # of the variable
    xs: list[float]  # rising
    fs: list[float]  # the fitness at each, above the lowest
    next_x: float
    next_is_global: bool = False
    unimodal_gain: float = const.STEP_UNIMODAL_GAIN  # of a global step while no bump shows, over the range
    local_steps: int = 0
    failures: int = 0  # in a row
    successes: int = 0  # likewise
    low: float = -math.inf  # where failures seem to begin
    high: float = math.inf

    @classmethod
    def at(cls, x: float, index: int, box: UnitBox, rng: np.random.Generator) -> BrentStep:
        """The first step is random, but leads away from a bound that is near."""
        low, high = box.low.item(index), box.high.item(index)
        draw = rng.uniform(-const.UNI_FIRST_STEP, const.UNI_FIRST_STEP)
        step = math.copysign(max(const.UNI_FIRST_STEP + abs(draw), box.grain.item(index)), draw)
        if not low + const.UNI_FIRST_INSET <= x + step <= high - const.UNI_FIRST_INSET:
            step = math.copysign(step, low + high - 2 * x)
        return cls(index, [x], [0.0], box.snap_one(x + step, index))

    @property
    def best_x(self) -> float:
        return self.xs[self.fs.index(0.0)]

    def value_at(self, x: float) -> float:
        return self.fs[self.xs.index(x)]

    def record(self, f: float) -> None:
        """Take the value at `next_x`, counted as `fs` are."""
        position = bisect.bisect_left(self.xs, self.next_x)
        if self.next_x in self.xs:
            self.fs[position] = f
        else:
            self.xs.insert(position, self.next_x)
            self.fs.insert(position, f)
        if lowest := min(self.fs):
            self.fs = [value - lowest for value in self.fs]
        if self.next_is_global:
            self.unimodal_gain *= const.STEP_UNIMODAL_DECAY
        else:
            self.local_steps += 1
        self.failures, self.successes = 0, self.successes + 1
        if self.successes == const.UNI_REFUTING_SUCCESSES:
            self.low, self.high = -math.inf, math.inf

    def retreat(self, box: UnitBox) -> None:
        """After a failure, try nearer to a point that worked. Two in a row mark the end of what works."""
        failed = self.next_x
        self.failures, self.successes = self.failures + 1, 0
        if self.failures > 1 and failed < self.xs[0]:
            self.low = failed
        if self.failures > 1 and failed > self.xs[-1]:
            self.high = failed
        nearest = min(self.xs, key=lambda x: abs(x - failed))
        share = min(const.UNI_MAX_RETREAT, const.UNI_RETREAT * self.failures)
        self.next_x = box.snap_one(failed + share * (nearest - failed), self.index)

    def plan(self, box: UnitBox, error: float, rng: np.random.Generator) -> float:
        """Choose `next_x`, given two points or more. Returns the gain to expect; 0 if there is none left."""
        best = self.fs.index(0.0)
        is_bracketed = 0 < best < len(self.xs) - 1
        x, local_gain = self._step_in_bracket(best) if is_bracketed else self._step_outwards(best, box)
        self.next_x = box.snap_one(x, self.index)
        if self.next_x in self.xs or local_gain < const.UNI_LEAST_GAIN * error:
            local_gain = 0.0
        bump = self._highest_bump(best)
        global_gain = self._global_gain(bump, error)
        self.next_is_global = global_gain >= local_gain
        if not self.next_is_global:
            return local_gain
        self.next_x = self._global_step(max(const.STEP_DEPTH * bump, error, TINY), box, rng)
        return 0.0 if self.next_x in self.xs else max(global_gain, TINY)

    def _step_in_bracket(self, best: int) -> tuple[float, float]:
        """The next point between the neighbours of the best, and its expected gain."""
        (a, b, c), fs = self.xs[best - 1 : best + 2], self.fs[best - 1 : best + 2]
        wider_side = a - b if b - a > c - b else c - b
        if abs(wider_side) < const.UNI_MIN_BRACKET:
            return b, 0.0
        x, gain = parabola_minimum((a, b, c), fs)
        # A parabola can creep up on a kink from one side. Now and then, close in from the other.
        is_lopsided = abs(wider_side) > const.UNI_LOPSIDED * min(b - a, c - b)
        if math.isnan(x) or (is_lopsided and (self.local_steps + 1) % const.UNI_GOLDEN_PERIOD == 0):
            x = b + const.GOLDEN_SECTION * wider_side
        lower, higher = sorted((fs[0], fs[-1]))
        gain = gain if gain > 0 else 0.0
        return x, gain + const.UNI_KINK_GAIN * lower + const.UNI_LOPSIDED_GAIN * higher * is_lopsided

    def _step_outwards(self, best: int, box: UnitBox) -> tuple[float, float]:
        """The next point while the best is the first or the last, and its expected gain."""
        inner, outer_three = (1, slice(3)) if best == 0 else (best - 1, slice(-3, None))
        here, step = self.xs[best], self.xs[best] - self.xs[inner]
        if len(self.xs) == 2:
            x = here + step
        else:
            x, _ = parabola_minimum(self.xs[outer_three], self.fs[outer_three])
            if math.isnan(x) or (x - here) / step < -const.UNI_MAX_RETURN:
                x = here + step * const.UNI_EXPANSION
        lowest, highest = self._reach(here, box)
        x = min(max(x, lowest), highest)
        return x, const.UNI_EXPANSION_GAIN * self.fs[inner] * min(1.0, abs((x - here) / step))

    def _reach(self, x: float, box: UnitBox) -> tuple[float, float]:
        """The bounds are approached by halves, since simulators often fail there, and then tried."""
        near = max(const.UNI_NEAR_BOUND, const.UNI_NEAR_BOUND_STEPS * box.grain[self.index])
        low, high = self._limits(box)
        tries_low, tries_high = low != self.low and x - low < near, high != self.high and high - x < near
        return low if tries_low else 0.5 * (low + x), high if tries_high else 0.5 * (high + x)

    def _limits(self, box: UnitBox) -> tuple[float, float]:
        return max(self.low, box.low.item(self.index)), min(self.high, box.high.item(self.index))

    def _highest_bump(self, best: int) -> float:
        """The largest fall between neighbours on the way out from the best. If positive, it is multimodal."""
        return max(a - b if i >= best else b - a for i, (a, b) in enumerate(pairwise(self.fs)))

    def _global_gain(self, bump: float, error: float) -> float:
        """A function with bumps has other valleys, and they are about that much deeper or shallower."""
        if bump > const.STEP_BUMP_ERRORS * error:
            return const.STEP_BUMP_GAIN * bump / len(self.xs) ** 2
        return self.unimodal_gain * (max(self.fs) + error)

    def _global_step(self, depth: float, box: UnitBox, rng: np.random.Generator) -> float:
        """(C13). A bound is taken to have the value of the point next to it."""
        roots = np.sqrt(np.array([self.fs[0], *self.fs, self.fs[-1]]) + depth)
        low, high = self._limits(box)
        xs = np.array([low, *self.xs, high])
        lengths, shortest = np.diff(xs), const.STEP_MIN_WHOLE_STEPS * box.grain.item(self.index)
        if shortest:
            lengths[1:-1][lengths[1:-1] < shortest] = 0
        easiest = int(np.argmax(lengths / (roots[:-1] + roots[1:])))
        if lengths[easiest] < shortest:
            return low if easiest == 0 else high
        return box.snap_one(
            float(xs[easiest] + rng.uniform(*const.STEP_SPLIT) * lengths[easiest]), self.index
        )
