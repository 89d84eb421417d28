"""Differential grouping within a budget: first the noise estimate, then the stages of `stages.py`."""

from __future__ import annotations

import math
from dataclasses import field

import numpy as np

from ...contract import Vector, state
from ..measurement.coordinates import UnitBox
from ..measurement.precision import Precision
from ..settings import Settings
from . import constants as const
from .interaction import InteractionTester
from .noise import NoiseEstimator
from .probes import Probes
from .stages import GroupingStages
from .structure import Structure


@state
class DifferentialGrouping:
    """Points are (D,), in the unit box. `structure` is None until the grouping has finished."""

    box: UnitBox
    precision: Precision
    settings: Settings
    rng: np.random.Generator
    budget: float = 0.0
    is_rugged: bool = False  # the objective has ripples or steps
    elapsed: int = 0  # calls for a point during the stages, answered or not
    phase: NoiseEstimator | GroupingStages | None = None
    in_flight: dict[int, int] = field(default_factory=dict)  # probes, by the key of their proposal
    structure: Structure | None = None

    @property
    def started(self) -> bool:
        return self.phase is not None or self.structure is not None

    def start(self, origin: Vector, value: float, budget: float, is_rugged: bool = False) -> None:
        """`value` is the objective at `origin`, and `budget` all that is left of the run's."""
        self.budget, self.is_rugged = budget, is_rugged
        signs = self.box.roomy_signs(origin, const.NOISE_ROOM, self.rng)
        direction = signs * self.rng.uniform(*const.NOISE_STRETCH, self.box.size)
        direction[self.box.space.integer] = 0
        if budget < const.NOISE_LEAST_BUDGET or self.precision.noise or not direction.any():
            self._start_stages(origin, value)
        else:
            self.phase = NoiseEstimator(origin, direction, self.precision, {0: value})

    def propose(self, key: int, workers: int = 1) -> Vector | None:
        """None while it waits for results, and when it has finished."""
        if isinstance(self.phase, GroupingStages):
            self.phase.plan_for(workers)
            self.elapsed += 1
            if self.elapsed > const.ELAPSED_SHARE * self.budget:
                self.phase.stop()
        self._advance()
        probe = self.phase.next_probe() if self.phase else None
        if probe is None:
            return None
        self.in_flight[key], point = probe
        return point

    def observe(self, key: int, value: float) -> None:
        probe = self.in_flight.pop(key, None)
        if probe is not None and self.phase:
            self.phase.record(probe, value)

    def _advance(self) -> None:
        if isinstance(self.phase, NoiseEstimator) and self.phase.advance():
            self._start_stages(self.phase.origin, self.phase.values[0])
        if isinstance(self.phase, GroupingStages) and self.phase.advance():
            self.structure, self.phase = self.phase.structure, None
            self.in_flight.clear()

    def _start_stages(self, origin: Vector, value: float) -> None:
        size, given = self.box.size, self.box.space.groups
        screen_cost = 2 * math.log2(size) + 1
        self.phase = None
        if given is not None:
            self.structure = Structure.given(given)
        elif screen_cost > const.SCREEN_SHARE * self.budget or not self.settings.uses("grouping"):
            self.structure = Structure([list(range(size))], complete=False)
        else:
            tester = InteractionTester(Probes.about(origin, value, self.box, self.rng), self.precision)
            allowance = const.BUDGET_SHARE * self.budget
            self.phase = GroupingStages.begin(tester, allowance, self.settings, self.rng)
            self.phase.is_rugged = self.is_rugged
