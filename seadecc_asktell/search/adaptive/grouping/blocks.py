"""Splits one connected component into the overlapping blocks that it is made of, if there are any.

The partners of a variable are its block, or two blocks if it lies in an overlap. Then some pairs among
them do not interact, and the partners that it shares with one of such a pair are one block.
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
MOST_REFINEMENTS = 2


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
    rng: np.random.Generator
    step: PairSample | Partners
    blocks: list[list[int]] = field(default_factory=list)
    block: list[int] = field(default_factory=list)  # under way; its first variable is in no other
    refinements: int = 0
    finished: bool = False

    def advance(self, prober: Prober) -> bool:
        while not self.finished and self.step.advance(prober):
            if isinstance(self.step, Partners):
                self.block = list(dict.fromkeys([*self.block[:1], self.step.variable, *self.step.found]))
                self.step = PairSample.among(np.array(self.block), self.rng)
            elif not self.block and self.step.share > 0.9:
                self.finished = True
            elif self.block and self.refinements < MOST_REFINEMENTS and (apart := self.step.apart()):
                self.refinements += 1
                self.step = Partners.start(apart[0], np.array(self.block), prober)
            else:
                self._start_next_block(prober)
        return self.finished

    def found(self) -> list[list[int]]:
        """The blocks, or nothing if the component is better left whole."""
        return self.blocks if self.finished and len(self.blocks) > 1 else []

    def _start_next_block(self, prober: Prober) -> None:
        if self.block:
            self.blocks.append(self.block)
        self.block, self.refinements = [], 0
        covered = {variable for block in self.blocks for variable in block}
        uncovered = [variable for variable in self.members.tolist() if variable not in covered]
        sizes = [len(block) for block in self.blocks]
        is_web = sum(sizes) > MAX_OVERLAP * len(covered) or max(sizes, default=MIN_BLOCK) < MIN_BLOCK
        if is_web or max(sizes, default=0) > 0.8 * len(self.members):
            self.blocks, self.finished = [], True
        elif uncovered:
            self.step = Partners.start(uncovered[0], self.members, prober)
        else:
            self.finished = True
