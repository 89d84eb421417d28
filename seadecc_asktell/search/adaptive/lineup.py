"""Which solvers work on which variables, and which of them goes first."""

from __future__ import annotations

import math
from dataclasses import dataclass, field

import numpy as np

from ..contract import Indices
from .grouping.structure import Structure
from .knobs import K
from .scheduler import Arm
from .settings import Settings
from .solvers.cma import Cma
from .solvers.de import De
from .solvers.job import Solver, Workshop
from .solvers.lines import Lines
from .solvers.newton import Newton
from .solvers.pattern import Pattern
from .solvers.terrain import Terrain

WHOLE = -1
EACH_ITS_OWN = -2  # the group of the one variable that a move changes
SMALL_GROUP = 10
LARGEST_LED_BY_NEWTON = 120
BROOD = 25
RELUCTANT = 0.003


def stopgap(shop: Workshop) -> list[Arm]:
    """Useful work for spare workers while the grouping waits for results."""
    lineup = _Lineup(Structure([]), Settings(), shop)
    lineup.add_reserve(math.inf)
    return lineup.arms


def line_up(structure: Structure, settings: Settings, shop: Workshop) -> list[Arm]:
    lineup = _Lineup(structure, settings, shop)
    everything = np.arange(shop.box.size)
    singles = np.array([members[0] for members in structure.components if len(members) == 1], dtype=np.intp)
    larger = [np.sort(members) for members in [*structure.components, *structure.blocks] if len(members) > 1]
    numbers = {tuple(group): number for number, group in enumerate(structure.groups)}
    for indices in larger:
        lineup.add_team(indices, numbers.get(tuple(indices.tolist()), WHOLE), lineup.prior(indices))
    # Constraints tie the variables together, whatever the objective does.
    constrained = shop.context.merit.constrained
    if len(singles) and not constrained:
        lineup.add_singles(singles)
    if not any(len(indices) == len(everything) for indices in larger):
        if constrained or shop.precision.noise or not structure.complete:
            lineup.add_team(everything, WHOLE, math.inf)
        elif not shop.precision.exact:
            lineup.add_team(everything, WHOLE, 0.0)
    if not any(isinstance(arm.solver, Cma) and arm.size == len(everything) for arm in lineup.arms):
        lineup.add_reserve(0.0)
    return lineup.arms


@dataclass
class _Lineup:
    structure: Structure
    settings: Settings
    shop: Workshop
    arms: list[Arm] = field(default_factory=list)

    def prior(self, indices: Indices) -> float:
        effects = self.structure.effects
        return math.inf if effects is None else 0.1 * float(effects[indices].mean())

    def add_reserve(self, prior: float) -> None:
        """CMA-ES on everything: it always has work to offer, and catches what the grouping missed."""
        number, terrain = len(self.arms), Terrain(scans_left=0)
        solver = Cma.on(np.arange(self.shop.box.size), terrain, number, leads=prior > 0)
        self.arms.append(Arm(solver, WHOLE, number, self.shop.box.size, terrain, prior))

    def add_singles(self, singles: Indices) -> None:
        if not self.settings.uses("lines"):
            return self.add_team(singles, WHOLE, self.prior(singles))
        solver = Lines.on(singles, self.structure.effects, self.shop.rng)
        self.arms.append(Arm(solver, EACH_ITS_OWN, len(self.arms), len(singles), Terrain(), self.prior(singles)))

    def add_team(self, indices: Indices, group: int, prior: float) -> None:
        shop, uses, size, team = self.shop, self.settings.uses, len(indices), len(self.arms)
        smooth = indices[~shop.box.space.integer[indices]]
        is_whole, is_small = size == shop.box.size, size <= SMALL_GROUP and uses("de")
        allowance = shop.remaining * size / shop.box.size
        drowned = shop.precision.noise > 0 and self.structure.invisible
        has_newton = uses("newton") and len(smooth) > 0 and not drowned
        newton_leads = has_newton and size <= K('lead',LARGEST_LED_BY_NEWTON) and allowance > size * max(5, size / 6)
        newton_leads = newton_leads and not shop.precision.noise
        # The others wait until the leader's gains have fallen to this share of its first.
        eagerness = K('eager',RELUCTANT) if newton_leads else 1.0
        terrain = Terrain()

        def add(solver: Solver, first_rate: float = math.nan, eagerness: float = eagerness) -> None:
            first_rate = prior if len(self.arms) == team else first_rate
            self.arms.append(Arm(solver, group, team, size, terrain, first_rate, eagerness))

        if newton_leads:
            add(Newton.on(smooth))
        if uses("cma") and (is_whole or not is_small):
            scans_first = size * shop.remaining / shop.box.size > K('scan',100)
            add(Cma.on(indices, terrain, len(self.arms), not newton_leads), K('sp',3) * prior if scans_first else math.nan)
        if is_small:
            add(De.on(indices, BROOD if uses("surrogate") else 1))
        if uses("pattern") and not drowned and (is_whole or not is_small or len(smooth) < size):
            add(Pattern.on(indices, K('fD',0.1) if self.structure.dense else K('fP',2) if is_whole else K('fG',0.5), shop.rng), eagerness=1.0 if len(smooth) < size else eagerness)
        if has_newton and not newton_leads:
            add(Newton.on(smooth), eagerness=K('ne',0.3) if team == 0 or not is_whole or shop.context.merit.constrained else 0.03)
