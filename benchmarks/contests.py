"""What `benchmarks.scores` measures: one entry for each comparison."""

from __future__ import annotations

from dataclasses import dataclass, field

from . import problems, suites
from .suites import calibrations, coco, cutest

# Seconds of processor time after which a peer's run is cut.
CAPS = {"slsqp": 90, "bold_slsqp": 90, "cobyla": 15, "cobyqa": 15, "bobyqa": 60, "dfo_ls": 60}
RANDOM_SIDES = ("cma", "diagonal_cma", "ours as one number")  # the other peers get one run
SLSQP = ("slsqp", "bold_slsqp")
CONSTRAINED_PEERS = (*SLSQP, "cobyla", "cobyqa")
BOX_PEERS = ("cma", "diagonal_cma", "l_bfgs_b", "bobyqa")


@dataclass(frozen=True)
class Contest:
    title: str
    problems: list[str]
    peers: tuple[str, ...]
    rations: tuple[int, ...]  # budgets, in evaluations per variable
    workers: tuple[int, ...] = (1, 32)
    digits: tuple[int, ...] = (0,)  # 0 is exact
    seeds: int = 3
    instance: int = 1
    durable: bool = False  # whether our runs keep a checkpoint, and report what it costs
    for_tuning: list[str] = field(default_factory=list)  # if the problems have no other instances


CONTESTS = {
    "bbob": Contest(
        "bbob-constrained, D = 40",
        [f"bbob/{name}" for name in coco.CONSTRAINED],
        (*SLSQP, "cobyla"),  # COBYQA is among the recorded ones
        (10, 30),
    ),
    "bbob20": Contest(
        "bbob-constrained, D = 20",
        [f"bbob20/{name}" for name in coco.CONSTRAINED],
        CONSTRAINED_PEERS,
        (10,),
        (1,),
    ),
    "constrained": Contest(
        "CUTEst and engineering problems",
        cutest.in_use(cutest.INEQUALITIES) + suites.own("engineering"),
        CONSTRAINED_PEERS,
        (10,),
        digits=(0, 5),
        for_tuning=cutest.in_use(cutest.INEQUALITIES_FOR_TUNING) + suites.own("engineering"),
    ),
    "large": Contest(
        "1000 variables and 1000 constraints",
        suites.own("large"),
        SLSQP,
        (10,),
        (1,),
        seeds=1,
        durable=True,
    ),
    "dense": Contest(
        "124 variables and 68 constraints",
        ["engineering/car_body"],
        CONSTRAINED_PEERS,
        (10,),
        (1,),
        seeds=1,
        durable=True,
    ),
    "equalities": Contest(
        "CUTEst problems with equalities",
        cutest.in_use(cutest.EQUALITIES),
        (*SLSQP, "cobyqa"),
        (30,),
        (1,),
        for_tuning=cutest.in_use(cutest.EQUALITIES_FOR_TUNING),
    ),
    "largescale": Contest(
        "bbob-largescale, D = 80", [f"largescale/{name}" for name in coco.LARGE_SCALE], BOX_PEERS, (30,)
    ),
    "others": Contest(
        "Other kinds, without constraints",
        [f"others/{kind}" for kind in problems.KINDS],
        BOX_PEERS,
        (30,),
        (1,),
        digits=(0, 4),
        instance=100,
    ),
    "squares": Contest(
        "Least squares, as a formula",
        [f"squares/{kind}" for kind in calibrations.KINDS],
        ("dfo_ls", "least_squares"),
        (5,),
    ),
    "kinks": Contest(
        "Maxima and absolute values: as a formula, against as one number",
        [f"kinks/{kind}" for kind in problems.KINKED],
        ("ours as one number",),
        (30,),
        (1,),
        instance=100,
    ),
}
