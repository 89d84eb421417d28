"""Splits one connected component into the overlapping blocks that it is made of, if there are any.

The partners of a variable are its block, or two blocks if it lies in an overlap. The partners that two
interacting variables have in common are one block.
"""

from __future__ import annotations

from dataclasses import field

import numpy as np

from ...contract import Indices, state
from .prober import Prober, Test
from .screen import PairSample

MIN_COMPONENT = 12
MIN_BLOCK = 4
MAX_OVERLAP = 1.5  # the sizes of the blocks, added up, over the variables that they cover
TIERS = 8


@state
class Partners:
    """Finds every candidate that interacts with one variable, by halving."""

    variable: int
    tests: list[tuple[Test, Indices, Indices | None]]  # the test, its candidates, and their untested twin
    found: list[int] = field(default_factory=list)

    @classmethod
    def start(cls, variable: int, candidates: Indices, prober: Prober) -> Partners:
        # Candidates come sorted by effect. In tiers, the strong ones' round-off cannot hide the weak.
        self = cls(variable, [])
        for tier in np.array_split(candidates, TIERS):
            self._ask(tier, None, prober)
        return self

    def advance(self, prober: Prober) -> bool:
        waiting = []
        while self.tests:
            test, candidates, twin = entry = self.tests.pop()
            interact = prober.verdict(test)
            if interact is None:
                waiting.append(entry)
                continue
            if interact:
                self._narrow(candidates, prober)
            if twin is not None and (interact or len(twin) == 1):
                self._ask(twin, None, prober)
            elif twin is not None:
                self._narrow(twin, prober)
        self.tests = waiting
        return not waiting

    def _narrow(self, candidates: Indices, prober: Prober) -> None:
        if len(candidates) == 1:
            self.found.append(int(candidates[0]))
        else:
            half = len(candidates) // 2
            self._ask(candidates[:half].copy(), candidates[half:].copy(), prober)

    def _ask(self, candidates: Indices, twin: Indices | None, prober: Prober) -> None:
        test = prober.test(np.array([self.variable]), candidates[candidates != self.variable])
        self.tests.append((test, candidates, twin))


@state
class Blocks:
    members: Indices  # by falling effect
    sample: PairSample
    blocks: list[list[int]] = field(default_factory=list)
    search: Partners | None = None
    around_seed: list[int] | None = None  # the first variable of the block under way, and its partners
    finished: bool = False

    def advance(self, prober: Prober) -> bool:
        if self.finished or not self.sample.advance(prober):
            return self.finished
        while not self.finished and (self.search is None or self.search.advance(prober)):
            self._next_search(prober)
        return self.finished

    def found(self) -> list[list[int]]:
        """The blocks, or nothing if the component is better left whole."""
        return self.blocks if self.finished and len(self.blocks) > 1 else []

    def _next_search(self, prober: Prober) -> None:
        covered = {variable for block in self.blocks for variable in block}
        if self.search is not None:
            block = [self.search.variable, *self.search.found]
            fresh = [v for v in self.members.tolist() if v in self.search.found and v not in covered]
            if self.around_seed is None and fresh:
                self.around_seed = block
                self.search = Partners.start(fresh[len(fresh) // 2], np.array(block), prober)
                return
            self.around_seed = None
            covered.update(block)
            self.blocks.append(block)
        uncovered = [variable for variable in self.members.tolist() if variable not in covered]
        sizes = [len(block) for block in self.blocks]
        is_web = sum(sizes) > MAX_OVERLAP * len(covered) or (sizes and max(sizes) < MIN_BLOCK)
        if self.sample.share > 0.9 or is_web or max(sizes, default=0) > 0.8 * len(self.members):
            self.blocks, self.finished = [], True
        elif uncovered:
            self.search = Partners.start(uncovered[0], self.members, prober)
        else:
            self.finished = True
