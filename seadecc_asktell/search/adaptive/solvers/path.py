"""The path that a line search follows: downhill, along the bounds, and inside the linearised constraints."""

from __future__ import annotations

import contextlib

import numpy as np

from ...contract import Indices, Outcome, Vector, state
from .curvature import Curvature
from .job import Workshop


@state
class Path:
    origin: Vector
    descent: Vector  # the step if there were no constraints
    normals: Vector  # each constraint's gradient
    pushes: Vector  # the step that each unit of a multiplier takes back
    constraints: Vector
    bends: Vector  # how much each constraint curves along the path, as measured
    multipliers: Vector
    slope: float = 0.0  # of the merit
    stride: float = 0.0  # the root mean square of the step of length 1

    @classmethod
    def down(
        cls,
        origin: Vector,
        slopes: Vector,
        outcome: Outcome,
        curvature: Curvature,
        stride: float,
        indices: Indices,
        shop: Workshop,
    ) -> Path:
        gradient, normals, constraints = slopes[0], slopes[1:], np.array(outcome.constraints)
        low, high = shop.box.low[indices], shop.box.high[indices]
        # A limit that failures have drawn in keeps moving, so being near it counts as being on it.
        near = 0.01 * (high - low < 0.999)
        at_low, at_high = origin <= low + near, origin >= high - near
        scale = stride / (_root_mean_square(gradient) or 1.0)
        multipliers = np.zeros(len(normals))
        # Which bounds hold a variable depends on the multipliers, which depend on that in turn.
        for _ in range(3 if len(normals) and (at_low | at_high).any() else 1):
            pull = gradient + multipliers @ normals
            free = ~((at_low & (pull > 0)) | (at_high & (pull < 0))) * 1.0
            solved = curvature.solve(slopes, free, scale)
            path = cls(origin, -solved[0], normals, solved[1:], constraints, 0 * constraints, multipliers)
            multipliers = path.multipliers = path._multipliers(1.0)
        # Held variables close the gap to their limit: only a success on it lets it out again.
        path.descent = path.descent + (1 - free) * (np.where(pull > 0, low, high) - origin) * 2
        step = path.at(1.0) - origin
        path.stride = _root_mean_square(step)
        if len(normals):
            shop.context.merit.respect(multipliers)
        path.slope = float(gradient @ step - shop.context.merit.weights @ np.maximum(constraints, 0))
        if not (0 < path.stride < np.inf and -np.inf < path.slope < 0):
            path.stride = 0.0
        return path

    def at(self, length: float) -> Vector:
        step = length * self.descent - self._multipliers(length) @ self.pushes
        return self.origin + np.nan_to_num(step)

    def correct(self, lengths: list[float], outcomes: list[Outcome | None]) -> None:
        """Learn from the latest trial how the constraints bend away from their tangents."""
        length, outcome = lengths[-1], outcomes[-1]
        if outcome and outcome.constraints:
            expected = self.constraints + self.normals @ (self.at(length) - self.origin)
            self.bends = (outcome.constraints - expected) / length**2

    def _multipliers(self, length: float) -> Vector:
        bent = length**2 * (self.bends + 0.1 * np.abs(self.bends))
        excess = self.constraints + bent + length * (self.normals @ self.descent)
        coupling = self.normals @ self.pushes.T
        sizes = np.sqrt(np.maximum(np.diagonal(coupling), 0))
        movable, multipliers = sizes > 0, np.zeros(len(excess))
        if (excess[movable] > 0).any() and np.isfinite(coupling.sum() + excess.sum()):
            from scipy.optimize import nnls

            sizes = sizes[movable]
            coupling = coupling[np.ix_(movable, movable)] / np.outer(sizes, sizes)
            values, vectors = np.linalg.eigh(coupling)
            roots = np.sqrt(np.maximum(values, 0) + 1e-6)
            target = vectors.T @ (excess[movable] / sizes * (1 + 1e-5)) / roots
            # The dual of the quadratic programme. Should that fail, the penalty still steers.
            with contextlib.suppress(RuntimeError, ValueError):
                multipliers[movable] = nnls((vectors * roots).T, target, maxiter=100 * len(roots))[0] / sizes
        return multipliers


def _root_mean_square(vector: Vector) -> float:
    return float(np.linalg.norm(vector) / np.sqrt(len(vector)))
