"""Helpers for the tests of the published method and the CEC2013 suite."""

import math
import zlib

import numpy as np
import pytest

from seadecc_asktell import cec2013
from seadecc_asktell.cec2013.official import cache_folder
from seadecc_asktell.search import paper
from seadecc_asktell.search.contract import Outcome, Space

NO_MODELS = {"global_model": False, "local_model": False}


def official(n):
    if not (cache_folder() / f"F{n}-xopt.txt").exists():
        pytest.skip("needs the official CEC2013 data: run `seadecc cec2013 fetch`")
    return cec2013.problem(n)


def box(size, start=None, groups=None):
    start = np.zeros(size) if start is None else np.array(start, dtype=float)
    return Space(np.full(size, -5.0), np.full(size, 5.0), start, np.zeros(size, dtype=bool), groups)


def coupled(x):
    """Has the groups [0, 2, 5] and [1, 4], and is otherwise separable. Its minimum is 0, at all ones."""
    z = x - 1
    return float((z[0] + z[2]) ** 2 + (z[2] - z[5]) ** 2 + (z[1] + 2 * z[4]) ** 2 + np.sum(z * z))


def failing(fun, where):
    return lambda x: math.nan if where(x) else fun(x)


def by_chance(rate):
    return lambda x: zlib.crc32(x.tobytes()) < rate * 2**32


class Run:
    """Drives a search through its contract, and keeps all that it proposed."""

    def __init__(self, space, fun, options=NO_MODELS, seed=1):
        self.search = paper.start_search(space, seed, options)
        self.fun = fun
        self.proposals, self.outcomes, self.pending, self.widths = [], {}, [], []

    def until(self, budget, width=1, pick=lambda count: 0, between=lambda search: search):
        """`pick` chooses which pending result comes next, and `between` may swap the search for a copy."""
        while len(self.outcomes) < budget:
            while len(self.pending) < width and (key := len(self.proposals)) < budget:
                if (proposal := self.search.propose(key, budget - key)) is None:
                    break
                self.proposals.append(proposal)
                self.pending.append(key)
            assert self.pending, "the search waits, but nothing is pending"
            self.widths.append(len(self.pending))
            key = self.pending.pop(pick(len(self.pending)))
            result = self.fun(self.proposals[key].x)
            self.outcomes[key] = result if isinstance(result, Outcome) else Outcome(result)
            self.search.observe(key, self.outcomes[key])
            self.search = between(self.search)
        return self

    @property
    def points(self):
        return np.array([proposal.x for proposal in self.proposals])

    @property
    def best(self):
        return min(o.value for o in self.outcomes.values() if not o.failed and not o.violation)

    @property
    def failures(self):
        return sum(outcome.failed for outcome in self.outcomes.values())
