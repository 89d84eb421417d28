"""Which solvers work on which variables."""

from __future__ import annotations

import math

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

WHOLE = -1
EACH_ITS_OWN = -2  # the group of the one variable that a move changes


def stopgap(shop: Workshop) -> list[Arm]:
    """Useful work for spare workers while the grouping waits for results."""
    everything = np.arange(shop.box.size)
    return [Arm(Cma.on(everything, 0, scans=False), WHOLE, 0, len(everything), math.inf)]


def line_up(structure: Structure, settings: Settings, shop: Workshop) -> list[Arm]:
    arms: list[Arm] = []
    numbers = {tuple(group): number for number, group in enumerate(structure.groups)}

    def prior(indices: Indices) -> float:
        return math.inf if structure.effects is None else 0.1 * float(structure.effects[indices].mean())

    def add_team(indices: Indices, parts: tuple[str, ...], rate: float) -> None:
        team, group = len(arms), numbers.get(tuple(indices.tolist()), WHOLE)
        smooth = indices[~shop.box.space.integer[indices]]
        solvers: list[Solver] = []
        leads = len(indices) <= K('lead',120) and (shop.remaining > 5 * shop.box.size or shop.remaining > 30 * len(indices)) and not shop.precision.noise
        small = "pattern" in parts and settings.uses("de") and len(indices) <= K('de',10)
        if "cma" in parts and settings.uses("cma") and (not small or len(indices) == shop.box.size or K('both',0)):
            solvers.append(Cma.on(indices, team + (leads and settings.uses('newton') and len(smooth) > 0), scans=group != WHOLE))
        if "pattern" in parts and settings.uses("pattern") and (not small or len(smooth) < len(indices) or len(indices) == shop.box.size):
            solvers.append(Pattern.on(indices, shop.rng))
        if "newton" in parts and settings.uses("newton") and len(smooth):
            solvers.insert(0 if leads else len(solvers), Newton(smooth))
        if small:
            solvers.append(De.on(indices, K('brood',25) if settings.uses("surrogate") else 1))
        for solver in solvers:
            if isinstance(solver,Cma): solver.leads = not leads
            arms.append(Arm(solver, group, team, len(indices), rate * K('dep',0) if isinstance(solver,De) and K('dep',0) else rate if len(arms) == team or (isinstance(solver,Cma) and len(indices) * shop.remaining / shop.box.size > K('scan',500)) else math.nan, K('dee',0.003) if isinstance(solver,De) else K('eager',0.003) if leads else 3 if isinstance(solver,Newton) else 1))

    every_part = ("cma", "pattern", "newton")
    singles = np.array([members[0] for members in structure.components if len(members) == 1], dtype=np.intp)
    larger = [np.sort(members) for members in [*structure.components, *structure.blocks] if len(members) > 1]
    constrained = shop.context.merit.constrained
    for indices in larger:
        add_team(indices, every_part, prior(indices))
    if len(singles) and settings.uses("lines") and not constrained:
        lines = Lines.on(singles, structure.effects, shop.rng)
        arms.append(Arm(lines, EACH_ITS_OWN, len(arms), len(singles), prior(singles)))
    elif len(singles) and not constrained:
        add_team(singles, every_part, prior(singles))
    everything = np.arange(shop.box.size)
    if not any(len(indices) == len(everything) for indices in larger):
        trusted = structure.complete and not (constrained or shop.precision.noise)
        add_team(everything, ("cma",) if trusted and shop.precision.exact else every_part, 0.0 if trusted else math.inf)
    if not settings.uses("cma"):
        # Something must always have work to offer.
        arms.append(Arm(Cma.on(everything, len(arms), scans=False), WHOLE, len(arms), len(everything), 0.0))
    return arms
