"""Tells a function with many local minima from a smooth one, by its values along short lines."""

from __future__ import annotations

import numpy as np

from ...contract import Matrix, Vector, state
from . import constants


def scan_line(
    origin: Vector, signs: Vector, grain: Vector, rng: np.random.Generator, number: int = 0
) -> Matrix:
    """Evenly spaced points from `origin` on, without it: (SCAN_POINTS, n). `number` picks the spacing.

    Steps of whole numbers would look like hills, so integer variables stay put.
    """
    stretch = rng.uniform(*constants.SCAN_STRETCH, len(origin))
    step = constants.SCAN_SPACINGS[number] * signs * stretch * (grain == 0)
    return origin + np.outer(np.arange(1, constants.SCAN_POINTS + 1), step)


def count_maxima(values: Vector, error: float) -> int:
    slopes = np.diff(values)
    signs = np.sign(slopes[np.abs(slopes) > constants.SLOPE_ERRORS * error])
    return int(np.count_nonzero(np.diff(signs) < 0))


def is_rippled(values: Vector, error: float, least_stretches: int) -> bool:
    """Whether several stretches of a line are concave, and weigh nearly as much as the convex ones."""
    bends = np.diff(values, 2)
    bends = bends[np.abs(bends) > constants.BEND_ERRORS * error]
    stretches = np.count_nonzero(np.diff(np.sign(bends), prepend=1) < 0)
    concave, convex = -bends[bends < 0].sum(), bends[bends > 0].sum()
    return bool(stretches >= least_stretches and concave > constants.RIPPLED_SHARE * convex)


def is_kinked(values: Vector, error: float) -> bool:
    """Whether a line is convex, and its bends jump from point to point."""
    bends = np.diff(values, 2)
    jumps = np.maximum(np.abs(np.diff(bends, 2)) - constants.BEND_ERRORS * error, 0)
    is_convex = (bends > -constants.BEND_ERRORS * error).all()
    return bool(is_convex and jumps.mean() > constants.KINKED_JUMPS * np.abs(bends).mean())


@state
class Ruggedness:
    """What the lines through some variables have shown so far."""

    scans_left: int = len(constants.SCAN_SPACINGS)
    rugged: bool = False
    kinked: bool = False
    relief: float = 0.0  # the range of the values along the first line

    @property
    def is_unrippled(self) -> bool:
        """Whether a line has shown so."""
        return bool(self.relief) and not self.rugged

    @property
    def is_smooth(self) -> bool:
        return self.is_unrippled and not self.kinked

    @property
    def is_open_question(self) -> bool:
        return self.scans_left > 0 and not self.rugged

    def next_line(self, origin: Vector, signs: Vector, grain: Vector, rng: np.random.Generator) -> Matrix:
        self.scans_left -= 1
        return scan_line(origin, signs, grain, rng, -1 - self.scans_left)

    def see(self, line: Vector, error: float) -> None:
        """`line` has the values in order. One that is not finite has failed."""
        values = line[np.isfinite(line)]
        # A steep bowl hides the maxima of its ripples, but not their bends.
        stretches = constants.RUGGED_STRETCHES - constants.STRETCHES_PER_MAXIMUM * count_maxima(values, error)
        # To close up the gaps that failures leave would bend the line.
        gapped = np.where(np.isfinite(line), line, np.nan)
        self.rugged |= is_rippled(gapped, error, stretches)
        self.kinked |= is_kinked(gapped, error)
        self.relief = self.relief or float(np.ptp(values))
