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

    evidence: Vector = field(default_factory=lambda: np.zeros(3))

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
        diagonal = self._diagonal(steps, changes)
        bold = K('bold',10) ** min(1.0, K('ramp',4) * len(steps) / steps.shape[1])
        scale = bold * diagonal * products[-1] / (changes[-1] ** 2 @ diagonal)
        norms = np.sqrt(products)[:, np.newaxis]
        steps, changes = steps / norms, changes / norms
        triangle = np.triu(steps @ changes.T)
        first = np.linalg.solve(triangle, steps @ result.T).T
        result = (result - first @ changes) * scale
        second = np.linalg.solve(triangle.T, first.T - changes @ result.T).T
        return result + second @ steps

    def _diagonal(self, steps: Vector, changes: Vector) -> Vector:
        """Each variable's own scale, as far as the earlier pairs' scales explain the latest pairs."""
        ones = np.ones(steps.shape[1])
        if len(steps) < 2 or not K('diag',1):
            return ones
        def scales(s, y):
            w = K('fade',0.5) ** np.arange(len(s))[::-1]
            s2 = w @ (s * s / (s * s).sum(axis=1, keepdims=True))
            y2 = w @ (y * y / (y * y).sum(axis=1, keepdims=True))
            e = K('reg',1e-3) / len(s2)
            return np.sqrt((s2 + e*K('regs',1)) / (y2 + e))
        earlier = scales(steps[:-1], changes[:-1])
        s, y = steps[-1], changes[-1]
        fits = [1 / ((s * s @ earlier**-p) * (y * y @ earlier**p)) for p in (0, 0.5, 1)]
        self.evidence = 0.7 * self.evidence + 0.3 * np.log(np.array(fits) / fits[0])
        power = (0, 0.5, 1)[int(np.argmax(self.evidence - np.array([0, 1, 1]) * K('ev',0.2)))]
        return scales(steps, changes) ** power
