"""Interleaved univariate searches (`brent_step.py`) on the variables that interact with no other.

The function along such a variable keeps its shape whatever the rest do, so every value on it stays of use.
Ours: each evaluation goes to the variable with the highest expected gain. A slot is a position in `indices`.
"""

from __future__ import annotations

import math
from dataclasses import field

import numpy as np

from ....contract import Indices, Vector, state
from ...measurement.constants import TINY
from .. import constants as const
from .brent_step import BrentStep
from .job import Environment, Job


@state
class UnivariateSearch:
    indices: Indices
    expected_gains: Vector  # (n,): 0 while a variable is busy, unseen or finished
    unseen: list[int]  # slots whose effect is unknown
    searches: dict[int, BrentStep] = field(default_factory=dict)  # by slot
    # What to expect of an unseen variable: the sum of the gains expected after first steps, and their number.
    first_gains: float = 0.0
    first_steps: int = 0
    job_size: int = 1

    @classmethod
    def on(cls, indices: Indices, effects: Vector | None, rng: np.random.Generator) -> UnivariateSearch:
        """`effects`, (D,), is how much each variable moved the objective in the grouping."""
        if effects is None:
            return cls(indices, np.zeros(len(indices)), rng.permutation(len(indices)).tolist())
        own = effects[indices]
        return cls(indices, const.UNI_EFFECT_GAIN * own + const.UNI_MEAN_EFFECT_GAIN * own.mean() + TINY, [])

    def expected_rate(self, rate: float) -> float:
        """Global steps that found nothing must not starve a variable that is still far from its best."""
        return max(rate, const.UNI_OPTIMISM * float(self.expected_gains.max()))

    def open(self, env: Environment) -> Job | None:
        slot = int(self.expected_gains.argmax())
        expected = self.expected_gains.item(slot)
        if self.unseen and expected * self.first_steps <= const.UNI_UNSEEN_SHARE * self.first_gains:
            slot, expected = self.unseen.pop(), TINY
        elif expected <= 0:
            return None
        search, job = self._search_for(slot, env), Job(env.context.current, (slot, expected))
        self.expected_gains[slot] = 0.0
        job.add_one(search.index, search.next_x)
        return job

    def advance(self, job: Job, env: Environment) -> None:
        (slot, expected), (change,) = job.memo, job.changes(env)
        search, worked = self.searches[slot], math.isfinite(change)
        if worked:
            search.record(search.value_at(job.base.x.item(search.index)) + change)
        if not worked and search.failures < const.UNI_MAX_FAILURES:
            search.retreat(env.box)
            if expected == TINY and len(search.xs) == 1:  # its effect is still unknown
                self.unseen.append(slot)
            else:
                self.expected_gains[slot] = const.UNI_RETRY_DISCOUNT * expected
        elif len(search.xs) == 1:  # nothing but the start has a value yet
            box, index = env.box, search.index
            search.next_x = box.snap_one(env.rng.uniform(box.low[index], box.high[index]), index)
            self.expected_gains[slot] = const.UNI_FAILURE_DISCOUNT * expected
        else:
            discount = const.UNI_FAILURE_DISCOUNT**search.failures
            self.expected_gains[slot] = self._plan(search, expected if worked else 0.0, env) * discount
            search.failures += not worked

    def _search_for(self, slot: int, env: Environment) -> BrentStep:
        """It starts afresh if another solver has moved the variable to where it has no value."""
        index, search = int(self.indices[slot]), self.searches.get(slot)
        x = env.context.current.x.item(index)
        if search is None or x not in search.xs:
            search = self.searches[slot] = BrentStep.at(x, index, env.box, env.rng)
        elif search.value_at(x) > env.margin and env.context.latest[index] == x and not search.failures:
            # Its best point has been lost from the context, so it is offered again.
            search.next_x, search.next_is_global = search.best_x, False
        return search

    def _plan(self, search: BrentStep, expected_before: float, env: Environment) -> float:
        """Have the search choose its next point. Returns the gain to expect there."""
        expected = search.plan(env.box, env.error(env.context.current), env.rng)
        if len(search.xs) == 2:
            # Two points on either side of a valley are level with each other, however deep it is.
            expected = expected and max(expected, const.UNI_PRIOR_KEPT * expected_before)
            if self.unseen:
                self.first_gains += expected
                self.first_steps += 1
        return expected
