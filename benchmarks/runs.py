"""One run of one side on one problem of `benchmarks.suites`, and the gap that it leaves."""

from __future__ import annotations

import heapq
import math
from collections.abc import Callable
from typing import Any

import numpy as np

from seadecc_asktell import Optimizer, Trial

from . import suites
from .durable import run_durably
from .harness import Row
from .local_peers import run_peer
from .meter import Meter
from .suites.task import Task

RUN_TIME_SIGMA = 0.5  # of the logarithm
LEAST_GAP, MOST_GAP = 1e-5, 10.0
RATIONS = (5, 10, 30)  # evaluations per variable at which a peer's one run is read


def gap(value: float | None, start: float, lowest: float) -> float:
    """`value` is None if no feasible point was found."""
    return (
        MOST_GAP if value is None else min(max((value - lowest) / abs(start - lowest), LEAST_GAP), MOST_GAP)
    )


def drive(optimizer: Optimizer, answer: Callable[[Trial], None], workers: int, seed: int) -> float:
    """Workers on a simulated clock, each taking a trial as soon as it is free. Returns how busy they were."""
    rng = np.random.default_rng(seed)
    running: list[tuple[float, int, Trial]] = []
    now = work = 0.0
    while not optimizer.done:
        for trial in optimizer.ask(workers - len(running)):
            duration = rng.lognormal(0, RUN_TIME_SIGMA)
            work += duration
            heapq.heappush(running, (now + duration, trial.id, trial))
        now, _, trial = heapq.heappop(running)
        answer(trial)
    return work / (workers * now)


def run_ours(
    meter: Meter,
    workers: int,
    seed: int,
    as_formula: bool = True,
    stops_when_solved: bool = False,
    **options: Any,
) -> None:
    """`options` go to `Optimizer`. A run that has passed the least gap can stop: the rest would not count."""
    task = meter.task
    outputs = task.outputs if as_formula else None
    if outputs:
        options["objective"] = task.formula
    elif task.equalities:
        has_others = len(meter.allowances) > task.equalities
        options |= {"objective": "f", "limits": ["h == 0", *["g <= 0"] * has_others]}

    def answer(trial: Trial) -> None:
        value, constraints = meter(trial.x)
        if outputs:
            optimizer.tell(trial.id, outputs(trial.x))
        elif task.equalities:
            g, h = np.split(constraints, [-task.equalities])
            optimizer.tell(trial.id, {"f": value, "h": h} | ({"g": g} if len(g) else {}))
        else:
            optimizer.tell(trial.id, value, constraints if len(constraints) else None)

    if stops_when_solved and not meter.digits and task.lowest is not None:
        options["target"] = task.lowest + 0.5 * LEAST_GAP * abs(task.evaluate(task.start)[0] - task.lowest)
    with Optimizer(task.bounds, meter.budget, seed=seed, x0=task.start, **options) as optimizer:
        drive(optimizer, answer, workers, seed)


def our_gap(
    task: Task, ration: int, workers: int = 1, seed: int = 1, digits: int = 0, **options: Any
) -> float:
    """The gap after `ration` evaluations per variable. `digits` rounds the outputs as if printed."""
    meter = Meter(task, ration * task.size, digits)
    run_ours(meter, workers, seed, **options)
    assert task.lowest is not None
    return gap(meter.best_after(meter.budget), task.evaluate(task.start)[0], task.lowest)


def measure(
    problem: str,
    instance: int,
    side: str,
    ration: int,
    seed: int,
    digits: int = 0,
    workers: int = 1,
    method_options: Row | None = None,
    durable: bool = False,
    cap: float = math.inf,
) -> Row:
    """`side` is a peer, `ours`, or `ours as one number`. `cap` is in seconds of processor time."""
    task, ours = suites.load(problem, instance), side.startswith("ours")
    meter, costs = Meter(task, ration * task.size, digits, lenient=not ours, cap=cap), {}
    if durable:
        costs = run_durably(meter, seed)
    elif ours:
        run_ours(
            meter,
            workers,
            seed,
            as_formula=side == "ours",
            stops_when_solved=True,
            method_options=method_options,
        )
    else:
        run_peer(side, meter, seed)
    rations = [ration] if ours else [each for each in RATIONS if each <= ration]
    best = {str(each): meter.best_after(each * task.size) for each in rations}
    row = {"best": best, "spent": meter.spent, "seconds": round(meter.seconds, 2)} | costs
    assert task.lowest is not None
    return row | ({"lowest": meter.lowest} if meter.lowest < task.lowest else {})
