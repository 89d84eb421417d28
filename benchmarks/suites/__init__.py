"""Test problems by name, such as `cutest/AIRPORT` or `engineering/truss`. The instance varies the data."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import asdict, replace
from functools import lru_cache, partial
from typing import TYPE_CHECKING

import numpy as np

from .. import harness, problems
from . import calibrations, coco, devices, operations, reference, s2mpj, simopt, structures, systems
from .random_task import RandomTask
from .task import NO_CONSTRAINTS, Task

if TYPE_CHECKING:
    from .front_task import FrontTask
    from .schedule_task import ScheduleTask

REFERENCES = harness.RESULTS / "references.jsonl"
SCHEDULE_REFERENCES = harness.RESULTS / "schedule_references.jsonl"
FRONT_REFERENCES = harness.RESULTS / "front_references.jsonl"

Maker = Callable[[np.random.Generator], Task]
_ENGINEERING = (
    structures.truss,
    structures.frame,
    structures.car_body,
    systems.pipes,
    systems.reservoirs,
    systems.layout,
)
_OWN: dict[str, Maker] = {
    **{f"engineering/{maker.__name__}": maker for maker in _ENGINEERING},
    "large/skin": structures.skin,
    "random/stock_20": partial(operations.stock, items=10),
    "random/stock_200": partial(operations.stock, items=100),
    "random/staffing": operations.staffing,
    "random/mooring": devices.mooring,
    "random/project": operations.project,
    "random/line": operations.line,
    "random/duct": devices.duct,
    "random/reactor": devices.reactor,
}


def own(suite: str) -> list[str]:
    return [name for name in _OWN if name.startswith(f"{suite}/")]


@lru_cache(maxsize=256)
def load(name: str, instance: int = 1) -> Task | ScheduleTask | FrontTask:
    """With its lowest value. A reference solve for that is made only once, and saved."""
    if name.startswith("schedules/"):
        return _load_schedule(name, instance)
    if name.startswith("fronts/"):
        return _load_front(name, instance)
    task = _build(name, instance)
    if task.lowest is not None:
        return task
    job = {"problem": name, "instance": 1 if name.startswith(("cutest/", "simopt/")) else instance}
    (row,) = harness.run_jobs(_solve, [job], REFERENCES, processes=0)
    if "multipliers" in row:
        task = replace(task, multipliers=np.array(row["multipliers"]))
    return replace(task, lowest=row["lowest"])


def _load_schedule(name: str, instance: int) -> ScheduleTask:
    from . import schedule_reference, schedules  # here, since the other suites need no Numba

    task = schedules.task(name.partition("/")[2], instance)

    def solve(**_: object) -> harness.Row:
        x = schedule_reference.best_known(task)
        return {"lowest": task.true_value(x), "x": x.tolist()}

    job = {"problem": name, "instance": instance}
    (row,) = harness.run_jobs(solve, [job], SCHEDULE_REFERENCES, processes=0)
    return replace(task, lowest=row["lowest"])


def _load_front(name: str, instance: int) -> FrontTask:
    from ..front_reference import best_known  # here, since the other suites need no moocore
    from . import front_task, fronts

    task = fronts.task(name.partition("/")[2], instance)

    def solve(**_: object) -> harness.Row:
        return {"reference": asdict(task.solve() if task.solve else best_known(task))}

    (row,) = harness.run_jobs(solve, [{"problem": name, "instance": instance}], FRONT_REFERENCES, processes=0)
    known = front_task.Reference(**row["reference"])
    return replace(task, reference=known, lowest=-known.volume)


def _solve(problem: str, instance: int) -> harness.Row:
    task = _build(problem, instance)
    if isinstance(task, RandomTask):
        x, multipliers = reference.optimum(task)
        value, constraints = task.evaluate(x)
        if task.whole is not True:  # a sample's optimum lies a little off the true limits
            value += float(multipliers @ constraints)
        return {"lowest": value, "multipliers": multipliers.tolist(), "x": x.tolist()}
    lowest = reference.lowest_value(task)
    return {"lowest": lowest if np.isfinite(lowest) else None}


def _build(name: str, instance: int) -> Task:
    match name.split("/"):
        case "bbob" | "bbob20" | "bbob10" as suite, function:
            return coco.constrained(function, instance, int(suite.removeprefix("bbob") or 40))
        case "largescale", function:
            return coco.large_scale(function, instance)
        case "cutest", problem:
            return s2mpj.task(problem)
        case "simopt", problem:
            return simopt.task(problem)
        case "squares", kind:
            return calibrations.task(kind, instance)
        case "others", kind:
            return _as_number(problems.problem(kind, instance))
        case "kinks", kind:
            return _as_formula(problems.problem(kind, instance))
    return _OWN[name](np.random.default_rng(instance))


def _as_number(problem: problems.Problem) -> Task:
    return Task(
        problem.bounds, problem.bounds.mean(axis=1), lambda x: (problem(x), NO_CONSTRAINTS), problem.lowest
    )


def _as_formula(problem: problems.Problem) -> Task:
    kinked = problem.function
    assert isinstance(kinked, problems.Kinked)
    formula = f"{problem.lowest} + {kinked.formula}"
    return replace(_as_number(problem), formula=formula, outputs=lambda x: kinked.outputs(problem.offset(x)))
