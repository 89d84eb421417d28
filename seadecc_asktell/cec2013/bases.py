"""The base functions. Each handles all the segments of a vector in one pass, since NumPy calls cost most."""

from __future__ import annotations

import math
from abc import ABC, abstractmethod
from collections.abc import Sequence
from itertools import groupby
from typing import ClassVar

import numpy as np
from numpy.typing import NDArray

Vector = NDArray[np.float64]

# Sines and cosines come from the tangent of the half angle, for which NumPy has a vectorised kernel.
_HALF_FREQUENCIES = np.array([[5.5, 10.0], [3.1, 7.9]]) / 2  # of the oscillation: below zero, above zero
_SMALLEST = np.finfo(np.float64).smallest_subnormal


def equal_runs(sizes: Sequence[int]) -> list[tuple[slice, int]]:
    """Each stretch of consecutive segments of one size, with that size."""
    runs = []
    start = 0
    for size, segments in groupby(sizes):
        stop = start + size * len(list(segments))
        runs.append((slice(start, stop), size))
        start = stop
    return runs


class Base(ABC):
    """A base function of each consecutive segment of a vector."""

    separable: ClassVar[bool] = True  # when not rotated

    def __init__(self, sizes: Sequence[int]) -> None:
        self._sizes = np.array(sizes)
        self._starts = np.cumsum(sizes) - sizes
        self._runs = equal_runs(sizes)
        position = np.concatenate([np.arange(size) / max(size - 1, 1) for size in sizes])
        self._conditioning = 1e6**position
        self._asymmetry = 0.2 * position
        self._stretch = 10 ** (position / 2)

    @abstractmethod
    def __call__(self, z: Vector) -> Vector:
        """One value for each segment."""

    def _sums(self, terms: Vector) -> Vector:
        return np.add.reduceat(terms, self._starts)

    def _oscillate(self, z: Vector, *, asymmetric: bool) -> Vector:
        """The suite's T_osz, and then T_asy if asked, both as changes to the logarithm of |z|."""
        sign = np.sign(z)
        positive = z > 0
        log = np.log(np.maximum(np.abs(z), _SMALLEST))
        tangents = np.tan(_HALF_FREQUENCIES.take(positive, axis=1) * log)
        half_sines = tangents / (1 + tangents * tangents)
        log += 2 * 0.049 * (half_sines[0] + half_sines[1])
        if asymmetric:
            log *= 1 + self._asymmetry * positive * np.exp(0.5 * log)
        return sign * np.exp(log)

    def _roughen(self, z: Vector) -> tuple[Vector, Vector]:
        """The squares and the cosines that Rastrigin and Ackley are made of."""
        z = self._oscillate(z, asymmetric=True) * self._stretch
        tangents = np.tan(math.pi * (z - np.rint(z)))
        return z * z, 2 / (1 + tangents * tangents) - 1


class Sphere(Base):
    def __call__(self, z: Vector) -> Vector:
        return self._sums(z * z)


class Elliptic(Base):
    def __call__(self, z: Vector) -> Vector:
        z = self._oscillate(z, asymmetric=False)
        return self._sums(self._conditioning * z * z)


class Rastrigin(Base):
    def __call__(self, z: Vector) -> Vector:
        squares, cosines = self._roughen(z)
        return self._sums(squares - 10 * cosines + 10)


class Ackley(Base):
    def __call__(self, z: Vector) -> Vector:
        squares, cosines = self._roughen(z)
        radius = np.sqrt(self._sums(squares) / self._sizes)
        return -20 * np.exp(-0.2 * radius) - np.exp(self._sums(cosines) / self._sizes) + 20 + math.e


class Schwefel(Base):
    """Schwefel's problem 1.2."""

    separable = False

    def __call__(self, z: Vector) -> Vector:
        z = self._oscillate(z, asymmetric=True)
        for run, size in self._runs:
            rows = z[run].reshape(-1, size)
            np.add.accumulate(rows, axis=1, out=rows)
        return self._sums(z * z)


class Rosenbrock(Base):
    """Of the whole vector: the suite never puts it in blocks."""

    separable = False

    def __call__(self, z: Vector) -> Vector:
        head = z[:-1]
        return self._sums(100 * (head * head - z[1:]) ** 2 + (head - 1) ** 2)
