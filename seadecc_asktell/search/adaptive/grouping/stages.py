"""The stages of the grouping. Their order and the rules for stopping early are ours.

stage        finds                                 goes on to
screen       whether and how densely variables     done, if none interact or errors hide them;
             interact                              else transform, the first time; else (*)
transform    a transform that separates pairs      screen, if it has found an accurate one; else (*)
chain        whether neighbours form a long chain  done, if so; else effects
effects      each variable's effect, and links     transform, if the first pairs were too weak for it;
             between neighbours                    else components
components   the connected components              verify
verify       whether they hold under other steps   blocks, if so; else components again, or done
blocks       the overlapping subcomponents         done

(*) done, if a full grouping would not pay; chain, if it barely would and D is large; else effects.
Any stage is cut short when the allowance runs out.
"""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import field
from itertools import pairwise
from typing import Literal

import numpy as np

from ...contract import Indices, Vector, state
from ..settings import Settings
from . import constants as const
from .blocks import OverlappingBlocks
from .components import ConnectedComponents
from .interaction import InteractionTest, InteractionTester
from .probes import NO_VARIABLES
from .screen import PairSample, SeparabilityScreen
from .structure import Structure
from .transform.candidates import CandidatePairs
from .transform.fit import TransformFit
from .transform.tracker import TransformTracker

Stage = Literal["screen", "transform", "chain", "effects", "components", "verify", "blocks", "done"]


@state
class GroupingStages:
    tester: InteractionTester
    variables: Indices  # (D,): all of them
    allowance: float  # evaluations
    settings: Settings
    rng: np.random.Generator
    screen: SeparabilityScreen  # of the variables at first, and later of the components
    random_pairs: PairSample
    neighbour_pairs: PairSample
    stage: Stage = "screen"
    spent: int = 0
    workers: int = 1
    largest_sizes: list[int] = field(default_factory=list)  # of a component, in each pass that has failed
    is_rugged: bool = False
    effect_probes: list[int] = field(default_factory=list)  # each moves one variable
    neighbour_tests: list[InteractionTest] = field(default_factory=list)
    effects: Vector | None = None  # (D,)
    fit: TransformFit | None = None
    components: ConnectedComponents | None = None
    blocks: list[OverlappingBlocks] = field(default_factory=list)  # of each large component
    structure: Structure | None = None

    @classmethod
    def begin(
        cls, tester: InteractionTester, allowance: float, settings: Settings, rng: np.random.Generator
    ) -> GroupingStages:
        variables = np.arange(tester.probes.box.size)
        screen = SeparabilityScreen.of(variables[:, None].tolist(), rng)
        samples = PairSample.among(variables, rng), PairSample.of_neighbours(variables, rng)
        return cls(tester, variables, allowance, settings, rng, screen, *samples)

    def plan_for(self, workers: int) -> None:
        self.workers, self.tester.many_workers = workers, workers > const.MANY_WORKERS

    def stop(self) -> None:
        self.allowance = 0

    def next_probe(self) -> tuple[int, Vector] | None:
        probe = self.tester.probes.next_probe() if self.spent < self.allowance else None
        self.spent += probe is not None
        return probe

    def record(self, probe: int, value: float) -> None:
        self.tester.probes.record(probe, value)

    def advance(self) -> bool:
        if self.spent >= self.allowance:
            self.stage = self._finish()
        while self.stage != "done" and not self.tester.probes.queue and (stage := STAGES[self.stage](self)):
            self.stage = stage
        return self.stage == "done"

    # The stages. Each returns the next one, or None while it waits for results.

    def _screen(self) -> Stage | None:
        tester = self.tester
        if tester.many_workers:
            self.random_pairs.advance(tester)
            self.neighbour_pairs.advance(tester)
        if not self.screen.advance(tester):
            return None
        may_be_hidden = len(self.variables) > 1 and not tester.transformed
        if may_be_hidden and not self.screen.resolves_single_variables(tester):
            self.structure = Structure([self.variables.tolist()], complete=False, invisible=True)
            return "done"
        if self.screen.separable:
            singles = self.variables[:, None].tolist()
            self.structure = Structure(singles, multiplicative=tester.multiplicative, tracker=self._tracker())
            return "done"
        if not self.random_pairs.advance(tester):
            return None
        if self.fit is None and self.settings.uses("scale"):
            return self._start_transform(CandidatePairs.from_tests(self.random_pairs.tests))
        return self._choose_by_cost()

    def _transform(self) -> Stage | None:
        assert self.fit is not None
        if not self.fit.advance(self.tester):
            return None
        if self.tester.transformed:
            self.random_pairs = PairSample(self.random_pairs.pairs)
            self.neighbour_pairs = PairSample(self.neighbour_pairs.pairs)
            if self.fit.relative_error <= const.SCREENING_ERROR:
                self.screen = self.screen.restarted()
                return "screen"
        return self._choose_by_cost()

    def _chain(self) -> Stage | None:
        """A long unbroken chain of neighbours is one large group, which is not worth tracing to its ends."""
        tester, tests = self.tester, self.neighbour_tests
        if not self.neighbour_pairs.advance(tester) or (links := tester.count_interacting(tests)) is None:
            return None
        if self.neighbour_pairs.share < 1 or links < len(tests):
            self.neighbour_tests = []
            return self._start_effects()
        if links >= const.LONG_CHAIN:
            return self._finish()
        first = len(self.variables) // 2 + links
        count = min(max(const.CHAIN_BATCH, self.workers), const.LONG_CHAIN - links)
        tests += [tester.request_pair(i, i + 1) for i in range(first, first + count)]
        return "chain"

    def _effects(self) -> Stage | None:
        tester, retries_transform = self.tester, self._may_retry_transform
        if not all([self.random_pairs.advance(tester), self.neighbour_pairs.advance(tester)]):
            return None
        # Input decks often list related variables side by side, and one test then places each.
        has_links = self.neighbour_pairs.share >= const.COMMON_NEIGHBOURS
        if has_links and not (self.neighbour_tests or retries_transform):
            self.neighbour_tests = [tester.request_pair(*pair) for pair in pairwise(self.variables.tolist())]
        if tester.probes.pending or tester.count_interacting(self.neighbour_tests) is None:
            return None
        self.effects = np.array([tester.effect(probe) for probe in self.effect_probes]) + tester.hidden_effect
        if retries_transform:
            return self._start_transform(CandidatePairs.from_effects(self.effects))
        return self._start_components(self.effects)

    def _components(self) -> Stage | None:
        assert self.components is not None
        if not self.components.advance(self.tester, self.workers):
            return None
        # Kinks and rounding can hide an interaction from one step and show it to another.
        self.tester.probes.change_steps()
        self.screen = SeparabilityScreen.of(self.components.closed, self.rng)
        return "verify"

    def _verify(self) -> Stage | None:
        assert self.components is not None
        if not self.screen.advance(self.tester):
            return None
        if self.screen.separable:
            return self._start_blocks(self.components.closed)
        components = self.components.closed
        self.largest_sizes.append(max(map(len, components)))
        # Wrong components mislead a search, and those that outgrow the first are pieces of one large group.
        may_drop = self.allowance < math.inf and self.screen.shows_strong_interaction(self.tester)
        is_growing = may_drop and self.largest_sizes[-1] > const.MOST_GROWTH * self.largest_sizes[0]
        if len(self.largest_sizes) < const.MOST_PASSES and not is_growing:
            self.components.reopen()
            return "components"
        if is_growing or (may_drop and len(components) > const.FRAGMENTED * len(self.variables)):
            self.components = None
        return self._finish()

    def _blocks(self) -> Stage | None:
        finished = [blocks.advance(self.tester) for blocks in self.blocks]
        return self._finish() if all(finished) else None

    # The transitions

    @property
    def _may_retry_transform(self) -> bool:
        """Once the effects are known, pairs can be picked that are stronger than the random ones."""
        return self.fit is not None and self.fit.inconclusive and self.effects is None

    def _choose_by_cost(self) -> Stage:
        size = len(self.variables)
        is_ample = self.allowance >= const.AMPLE_COST * size
        is_dense = self.random_pairs.share >= const.MOSTLY_DENSE and not self._may_retry_transform
        if self.allowance < const.LEAST_COST * size or ((is_dense or self.is_rugged) and not is_ample):
            return self._finish()
        return "chain" if size > const.CHAIN_LEAST_SIZE and not is_ample else self._start_effects()

    def _start_transform(self, candidates: CandidatePairs) -> Stage:
        random_order = np.argsort(self.screen.ranks)
        self.fit = TransformFit(candidates, random_order, is_last_try=self.effects is not None)
        return "transform"

    def _start_effects(self) -> Stage:
        probes = self.tester.probes
        self.effect_probes = [
            probes.request(np.array([variable]), NO_VARIABLES, probes.step_set) for variable in self.variables
        ]
        self.neighbour_pairs.advance(self.tester)
        return "effects"

    def _start_components(self, effects: Vector) -> Stage:
        edges = [test.pair for test in self.neighbour_tests if test.interacts]
        self.components = ConnectedComponents.begin(effects, edges)
        self.effect_probes, self.neighbour_tests = [], []
        return "components"

    def _start_blocks(self, components: list[list[int]]) -> Stage:
        assert self.effects is not None
        has_time = not self.tester.many_workers or self.allowance > const.BLOCK_ROUNDS * self.workers
        if self.settings.uses("blocks") and has_time:
            large = [members for members in components if len(members) >= const.LEAST_COMPONENT]
            self.blocks = [OverlappingBlocks.begin(members, self.effects, self.rng) for members in large]
        return "blocks"

    def _finish(self) -> Stage:
        self.structure = Structure(
            self.components.found() if self.components else [self.variables.tolist()],
            [block for blocks in self.blocks for block in blocks.found()],
            self.effects,
            complete=self.stage == "blocks",
            multiplicative=self.tester.multiplicative,
            dense=self.random_pairs.share > const.DENSE,
            tracker=self._tracker(),
        )
        return "done"

    def _tracker(self) -> TransformTracker | None:
        return self.fit.tracker(self.tester) if self.fit else None


STAGES: dict[Stage, Callable[[GroupingStages], Stage | None]] = {
    "screen": GroupingStages._screen,
    "transform": GroupingStages._transform,
    "chain": GroupingStages._chain,
    "effects": GroupingStages._effects,
    "components": GroupingStages._components,
    "verify": GroupingStages._verify,
    "blocks": GroupingStages._blocks,
}
