"""The airfoil's shape: a camber line and a thickness, each a weighted sum of Bernstein polynomials."""

import math
from collections.abc import Mapping

WEIGHTS = 12  # for the thickness, and as many for the camber
STATIONS = [(1 - math.cos(math.pi * i / 80)) / 2 for i in range(81)]  # the panel nodes, dense at both edges
TRAILING_EDGE = 0.0025  # its thickness, in chords


def _blend(design: Mapping[str, float], prefix: str, x: float) -> float:
    degree = WEIGHTS - 1
    return sum(
        design[f"{prefix}_{k + 1}"] * math.comb(degree, k) * x**k * (1 - x) ** (degree - k)
        for k in range(WEIGHTS)
    )


def thickness(design: Mapping[str, float], x: float) -> float:
    # The square root makes the nose round, whatever the weights.
    return math.sqrt(x) * (1 - x) * _blend(design, "thickness", x) + TRAILING_EDGE * x


def camber(design: Mapping[str, float], x: float) -> float:
    return x * (1 - x) * _blend(design, "camber", x)


def outline(design: Mapping[str, float]) -> list[tuple[float, float]]:
    """Points from the trailing edge over the top to the nose and back below, as XFOIL wants them."""
    sections = [(x, camber(design, x), thickness(design, x) / 2) for x in STATIONS]
    top = [(x, middle + half) for x, middle, half in reversed(sections)]
    return top + [(x, middle - half) for x, middle, half in sections[1:]]


def greatest_thickness(design: Mapping[str, float]) -> float:
    return max(thickness(design, i / 100) for i in range(100))
