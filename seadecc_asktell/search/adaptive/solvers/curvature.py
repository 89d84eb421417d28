"""A limited-memory BFGS estimate of the inverse Hessian."""

from __future__ import annotations

from dataclasses import field

import numpy as np

from ...contract import Vector, state
from ..knobs import K

MOST_PAIRS = 150
MOST_NUMBERS = 200_000


@state
class Curvature:
    steps: list[Vector] = field(default_factory=list)
    changes: list[Vector] = field(default_factory=list)  # of the gradient, over each step

    def learn(self, step: Vector, change: Vector) -> None:
        if step @ change > 1e-10 * np.linalg.norm(step) * np.linalg.norm(change):
            keep = max(10, min(MOST_PAIRS, MOST_NUMBERS // len(step), int(K('mem',3) * len(step))))
            self.steps, self.changes = [*self.steps[-keep:], step], [*self.changes[-keep:], change]

    def solve(self, vectors: Vector, free: Vector, scale: float) -> Vector:
        """The inverse Hessian on the `free` variables times each row. `scale` stands in until it is known."""
        result = vectors * free
        if not self.steps:
            return result * scale
        steps, changes = np.array(self.steps) * free, np.array(self.changes) * free
        products = np.einsum("ij,ij->i", steps, changes)
        usable = products > 1e-10 * np.linalg.norm(steps, axis=1) * np.linalg.norm(changes, axis=1)
        if not usable.any():
            return result * scale
        steps, changes, products = steps[usable], changes[usable], products[usable]
        # The compact form of Byrd, Nocedal and Schnabel. Flat directions are the slow ones to learn, so
        # unexplored ones are taken to be flatter than the latest.
        scale = K('bold',10) * products[-1] / (changes[-1] @ changes[-1])
        norms = np.sqrt(products)[:, np.newaxis]
        steps, changes = steps / norms, changes / norms
        triangle = np.triu(steps @ changes.T)
        first = np.linalg.solve(triangle, steps @ result.T).T
        result = (result - first @ changes) * scale
        second = np.linalg.solve(triangle.T, first.T - changes @ result.T).T
        return result + second @ steps
