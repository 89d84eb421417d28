"""Orders outcomes: feasible ones by value, then infeasible ones by violation, then failures."""

from __future__ import annotations

import math
from collections.abc import Sequence

import numpy as np

from ..contract import Outcome, Vector, state

Score = tuple[float, float]  # violation, then value: lower is better
FAILED: Score = (math.inf, math.inf)


def score_of(outcome: Outcome) -> Score:
    return FAILED if outcome.failed else (float(outcome.violation), float(outcome.value))


@state
class Scored:
    x: Vector
    score: Score = FAILED


def model_targets(scores: Sequence[Score]) -> Vector:
    """Numbers from 0 to 1 in the order of the scores. With only feasible ones, this is min-max scaling."""
    violation, value = np.array(scores).T
    feasible, failed = violation == 0, np.isinf(violation)
    infeasible = ~feasible & ~failed
    targets = np.zeros(len(scores))
    if feasible.any():
        targets[feasible] = _min_max(value[feasible])
    if infeasible.any():
        targets[infeasible] = 1 + violation[infeasible] / violation[infeasible].max()
    # As bad as the worst result, not worse: a failure may be mere chance.
    targets[failed] = targets.max() or 1
    return _min_max(targets)


def _min_max(values: Vector) -> Vector:
    above_least = values / 2 - values.min() / 2  # halved, so that the widest range does not overflow
    return above_least / (above_least.max() or 1)
