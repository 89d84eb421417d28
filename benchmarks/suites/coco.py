"""COCO's bbob-constrained and bbob-largescale suites, from the `coco-experiment` package."""

from __future__ import annotations

import contextlib
import tempfile
from pathlib import Path
from typing import Any

import numpy as np

from .task import NO_CONSTRAINTS, Array, Result, Task

# Each of nine objectives comes with six counts of constraints. At D = 40, these have 3, 39 and 69.
CONSTRAINED = [f"f{6 * objective + count}" for objective in range(9) for count in (2, 4, 5)]
LARGE_SCALE = [f"f{number}" for number in range(1, 25)]


def constrained(name: str, instance: int, size: int) -> Task:
    return _task("bbob-constrained", name, instance, size)


def large_scale(name: str, instance: int) -> Task:
    return _task("bbob-largescale", name, instance, 80)


def _task(suite: str, name: str, instance: int, size: int) -> Task:
    import cocoex

    problem = cocoex.Suite(
        suite, f"instances: {instance}", f"dimensions: {size} function_indices: {name[1:]}"
    )[0]

    def evaluate(x: Array) -> Result:
        return float(problem(x)), problem.constraint(x) if problem.number_of_constraints else NO_CONSTRAINTS

    bounds = np.column_stack([problem.lower_bounds, problem.upper_bounds])
    return Task(bounds, np.array(problem.initial_solution), evaluate, float(problem(_optimum(problem))))


def _optimum(problem: Any) -> Array:
    """COCO gives it only as a file in the current folder."""
    with tempfile.TemporaryDirectory() as folder, contextlib.chdir(folder):
        problem._best_parameter("print")
        (path,) = Path().iterdir()
        return np.loadtxt(path)
