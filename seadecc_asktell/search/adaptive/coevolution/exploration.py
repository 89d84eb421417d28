"""Before the grouping: one line through all variables, which shows whether the ground is smooth."""

from __future__ import annotations

from dataclasses import field

import numpy as np

from ...contract import Outcome, Vector, state
from . import constants as const
from .solvers.job import Environment, Job
from .solvers.scan import open_scan, read_scan


@state
class Exploration:
    scan: Job | None = None
    pending: dict[int, int] = field(default_factory=dict)  # the scan's moves, by key

    def propose(self, key: int, env: Environment) -> Vector | None:
        """None while it waits, and when it is over."""
        if self.scan is None:
            everything = np.arange(env.box.size)
            is_due = _is_worth_scanning(env)
            self.scan = open_scan(env.ground, everything, env) if is_due else Job(env.context.current)
        if self.scan.issued == len(self.scan.moves):
            return None
        row = self.pending[key] = self.scan.issued
        self.scan.issued += 1
        return self.scan.moves[row][1]

    @property
    def is_over(self) -> bool:
        return self.scan is not None and not self.scan.waiting

    def observe(self, key: int, outcome: Outcome | None, env: Environment) -> None:
        """Take a result, or None to stop waiting for it."""
        if self.scan is not None and (row := self.pending.pop(key, None)) is not None:
            self.scan.outcomes[row] = outcome
            self.scan.waiting -= 1
            if not self.scan.waiting:
                read_scan(self.scan, env)


def _is_worth_scanning(env: Environment) -> bool:
    size, space = env.box.size, env.box.space
    is_affordable = env.remaining >= max(const.FIRST_SCAN_BUDGET * size, const.FIRST_SCAN_EVALUATIONS)
    return is_affordable and size <= const.LARGEST_MODELLED and not (space.integer.all() or space.groups)
