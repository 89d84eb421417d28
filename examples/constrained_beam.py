"""The lightest stepped cantilever within limits on stress and deflection, in parallel processes.

It shows constraints, named and integer variables, a start design, and a simulator that sometimes fails.
"""

import numpy as np

from seadecc_asktell import minimize

SEGMENTS = 10
LENGTH = 2000.0  # mm
LOAD = 5000.0  # N, at the tip
MODULUS = 210_000.0  # MPa
DENSITY = 7.85e-6  # kg per cubic mm
STRESS_LIMIT = 160.0  # MPa
DEFLECTION_LIMIT = 12.0  # mm


def simulate(x: np.ndarray) -> tuple[float, list[float]]:
    """The mass in kg, and two constraints that are met when at most 0."""
    width, height = x[:SEGMENTS], x[SEGMENTS:]
    if np.any(height > 12 * width):
        raise RuntimeError("a slender segment buckles")
    arms = np.linspace(LENGTH, 0, SEGMENTS + 1)
    stress = np.max(6 * LOAD * arms[:-1] / (width * height**2))
    deflection = np.sum(-4 * LOAD * np.diff(arms**3) / (MODULUS * width * height**3))
    mass = DENSITY * LENGTH * np.mean(width * height)
    return mass, [stress / STRESS_LIMIT - 1, deflection / DEFLECTION_LIMIT - 1]


if __name__ == "__main__":  # worker processes import this file
    start = np.repeat([30.0, 150.0], SEGMENTS)
    result = minimize(
        simulate,
        [(10, 60)] * SEGMENTS + [(40, 200)] * SEGMENTS,
        budget=1000,
        workers=2,
        seed=1,
        x0=start,
        names=[f"{size}_{i}" for size in ("width", "height") for i in range(SEGMENTS)],
        integers=range(SEGMENTS),  # plates come in whole millimetres
    )
    print(f"{result.nfev} evaluations, of which {result.failed} failed")
    print(f"start value: {simulate(start)[0]:.6g}")
    print(f"best value: {result.fun:.6g}")
