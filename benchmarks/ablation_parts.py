"""The parts that `benchmarks.ablation` weighs, how each is switched off, and the cases that it runs."""

from __future__ import annotations

import math
from collections.abc import Callable
from typing import NamedTuple

from seadecc_asktell.search.adaptive.trust_region import constants as trust_region
from seadecc_asktell.search.adaptive.trust_region.models import kernel

from . import front_runs, noisy_runs, runs, schedule_runs
from .harness import Row

PACKAGE = "seadecc_asktell.search.adaptive"
Patches = dict[str, object]  # by dotted name within the package


class Engine(NamedTuple):
    measure: Callable[..., Row]
    least_gap: float
    seeds: int
    cases: list[Row]  # the arguments of `measure`
    parts: dict[str, Patches]


def _cases(suite: str, names: str, ration: int, **settings: object) -> list[Row]:
    return [
        {"problem": f"{suite}/{name}", "instance": 2, "ration": ration} | settings for name in names.split()
    ]


def _constants(folder: str, parts: dict[str, Patches]) -> dict[str, Patches]:
    """A name without a dot is one of the folder's constants."""
    return {
        part: {
            name if "." in name else f"{folder}.constants.{name}": value for name, value in patches.items()
        }
        for part, patches in parts.items()
    }


def _without_term(term: int) -> Patches:
    variances = list(trust_region.INITIAL_VARIANCES)
    variances[term] = 0
    return {"INITIAL_VARIANCES": variances}


def _never(kind: str) -> Patches:
    return {f"trust_region.restarts.kinds.{kind}.suitability": lambda *_: 0.0}


TRUST_REGION = Engine(
    runs.measure,
    runs.LEAST_GAP,
    seeds=2,
    cases=[
        *_cases("bbob10", "f8 f20 f28 f38 f44", 12),
        *_cases("bbob10", "f10 f20 f34 f40", 15, digits=4),
        *_cases("bbob10", "f20 f28 f38", 30, workers=32),
        *_cases("bbob10", "f44 f50", 100),
        *_cases("cutest", "SCW2 LUKVLI3:100", 5),
        *_cases("cutest", "LUKVLE13", 15),
        *_cases("engineering", "truss pipes", 6),
        *_cases("engineering", "truss", 6, digits=5, workers=32),
        *_cases("engineering", "layout", 20),
        *_cases("squares", "spectrum decay ladder predators coating", 5),
        *_cases("squares", "ladder pathway", 8, workers=32),
    ],
    parts=_constants(
        "trust_region",
        {
            "additive splines": _without_term(kernel.ADDITIVE),
            "the full cubic": _without_term(kernel.CUBIC),
            "the remainder": _without_term(kernel.REMAINDER),
            "reciprocals": {"MAX_RECIPROCAL_FACTOR": 0},
            "the metric": {"METRIC_MEMORY": 1},
            "outliers": {"MAX_OUTLIER_EXCESS": 0},
            "sparse models": {"MAX_SPARSE_VARIABLES": -1},
            "the expected loss": {
                "trust_region.subproblems.problem.ModelProblem.variance_cost": lambda _: 0.0
            },
            "margins": {"STEP_MARGIN": 0},
            "regularisation": {"REGULARISATION": 0},
            "shortened steps": {"BACKTRACKS": ()},
            "relief": {"LEAST_RELIEF": 1},
            "chained restoration": {"RESTORATION_PROGRESS": 0},
            "very bad steps": {"VERY_BAD_RATIO": -1e300},
            "widening by noise": {"LONG_STEP_EXPONENT": trust_region.SHORT_STEP_EXPONENT},
            "less geometry while good": {"GEOMETRY_SHARE_WHILE_GOOD": 1},
            "random geometry": {"RANDOM_GEOMETRY_SHARE": 0},
            "stale gradients": {"STALE_GRADIENT_DISTANCE": math.inf},
            "hops": _never("Hop"),
            "leaps": _never("Leap"),
            "the trend": _never("Trend"),
            "margins in comparisons": {"COMPARISON_MARGIN_SHARE": 0},
        },
    ),
)

SWEEP = Engine(
    front_runs.measure,
    1e-3,
    seeds=2,
    cases=[
        *_cases("fronts", "batch_24 spar_24 dispatch_20 zdt3_20 wfg3_20 wfg7_20 biobj14_20 biobj30_20", 15),
        *_cases("fronts", "spar_24 zdt3_20 biobj10_20", 20, workers=32),
    ],
    parts=_constants(
        "trust_region",
        {
            "scouts": {"trust_region.sweep.scouts.Scouts.is_due": lambda *_: False},
            "scouts beyond the ends": {"SCOUTS_BEYOND_ENDS": 0},
            "scouts along conflicts": {"SCOUTS_IN_CONFLICT": 0},
            "scouts that leap": {"SCOUT_LEAPS": 0},
            "stuck ends": {"STUCK_END": 0},
            "filling at the end": {"FILLING_SHARE": 0},
            "mending": {"LEG_MENDINGS": 0},
            "the ends' weight": {"END_WEIGHT": 1},
            "dents": {"front.constants.DENT_STRIDES": (1,)},
        },
    ),
)

STOCHASTIC = Engine(
    noisy_runs.measure,
    1e-3,
    seeds=4,
    cases=_cases("random", "stock_20 staffing mooring project line duct reactor", 50),
    parts=_constants(
        "stochastic",
        {
            "adaptive radii": {"RADIUS_RATE": 0},
            "the opening": {"OPENING_SHRINKS": 0},
            "setbacks": {"SETBACK": math.inf},
            "averaged centres": {"AVERAGED_SHARE": 0},
            "cautious curvature": {"CURVATURE_CAUTION": 0},
            "outliers": {"OUTLIER": 1e9},
            "products": {"MOST_RICH": 0},
            "path directions": {"PATH_DIRECTIONS": 0},
            "the slopes' floor": {"SLOPE_FLOOR": 0},
            "the link": {"LINK_SKEWNESS": math.inf, "FLOOR_SHARE": math.inf},
        },
    ),
)

SHOPS = "flow_20 job_shop_48 changeovers_30 families_50 deadlines_24 machines_40 precedences_40"
COMBINATORIAL = Engine(
    schedule_runs.measure,
    1e-3,
    seeds=4,
    cases=[case for form in schedule_runs.FORMS for case in _cases("schedules", SHOPS, 10, form=form)],
    parts=_constants(
        "combinatorial",
        {
            "timelines": {"MOST_TIMELINES": 0},
            "planning": {"LEAST_TRUST": math.inf},
            "runners-up": {"ELITE": 0},
            "boldness": {"BOLDNESS": 0},
            "the least gain": {"LEAST_GAIN": 0},
            "heat": {"STALL": math.inf},
            "returns": {"RETURN": math.inf},
            "outliers": {"BLEND_OUTLIER": 1e9},
            "short moves": {"EVEN_REACH": 1},
        },
    ),
)

ENGINES = {
    "trust_region": TRUST_REGION,
    "sweep": SWEEP,
    "stochastic": STOCHASTIC,
    "combinatorial": COMBINATORIAL,
}
