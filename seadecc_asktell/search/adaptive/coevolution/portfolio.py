"""The portfolio of solvers for each subcomponent, and their first rates. The rules are ours."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterator
from typing import NamedTuple

import numpy as np

from ...contract import Indices
from ..grouping.structure import Structure
from ..measurement.ruggedness import Ruggedness
from ..settings import Settings
from . import constants as const
from .scheduler import GROUP_OF_VARIABLE, NO_GROUP, Arm
from .solvers.cma_es import CmaEs
from .solvers.coordinate_search import CoordinateSearch
from .solvers.jade import Jade
from .solvers.job import Environment, Solver
from .solvers.quasi_newton import QuasiNewton
from .solvers.trust_region import TrustRegionSolver
from .solvers.univariate import UnivariateSearch


class Subcomponent:
    """Variables that are searched together, and what the rules ask about them."""

    def __init__(
        self, indices: Indices, leader: int, structure: Structure, settings: Settings, env: Environment
    ) -> None:
        size, is_noisy, ground = len(indices), env.precision.noise > 0, env.ground
        self.indices, self.leader, self.settings, self.rng = indices, leader, settings, env.rng
        self.continuous = indices[~env.box.space.integer[indices]]
        self.budget = env.remaining / env.box.size  # per variable
        is_tight, is_ample = self.budget <= const.TIGHT_BUDGET, self.budget > const.AMPLE_BUDGET

        self.is_whole = size == env.box.size
        self.is_backstop = self.is_whole and leader > 0  # it only catches what the groups miss
        # Without DE, a small group is searched as a large one.
        self.is_small = size <= const.SMALL_GROUP and settings.uses("de")
        self.has_integers = len(self.continuous) < size
        self.is_hidden_by_noise = is_noisy and structure.invisible
        self.is_large_and_dense = structure.dense and size > const.LARGE_DENSE_GROUP and not is_tight
        # Wide steps smooth out kinks as they do ripples. In a group, a model does better on kinks.
        is_rough = self.is_whole and not self.is_backstop and (ground.rugged or ground.kinked)
        self.ruggedness = Ruggedness(rugged=is_rough) if settings.uses("trend") else Ruggedness(scans_left=0)

        has_gradient = len(self.continuous) > 0 and not self.is_hidden_by_noise
        # A transform that is still being learnt would change the function under a model.
        is_modelled = env.box.size <= const.LARGEST_MODELLED and structure.tracker is None
        needs_model = (is_noisy or env.has_few_digits or ground.kinked) and settings.uses("model")
        self.suits_model = has_gradient and is_modelled and needs_model and not (is_tight or self.is_whole)
        self.suits_differences = has_gradient and not self.suits_model
        self.is_led_by_differences = (
            self.suits_differences
            and size <= const.MAX_LED_BY_QUASI_NEWTON
            and not (is_tight or env.is_coarse or self.ruggedness.rugged)
            and settings.uses("newton")
        )
        self.is_led_locally = self.suits_model or self.is_led_by_differences
        # Where a line has shown no ripples, a population would only hold up a local leader.
        is_local_enough = self.is_led_locally and ground.is_unrippled and not is_ample
        self.suits_jade = self.is_small and not is_local_enough


class Rule(NamedTuple):
    """When a solver joins a subcomponent, and how its `Arm` starts."""

    part: str  # its name under the option `without`
    applies: Callable[[Subcomponent], bool]
    solver: Callable[[Subcomponent, int], Solver]  # given also the number of its arm
    is_local: bool = True


_TRUST_REGION = Rule(
    "model",
    applies=lambda s: s.suits_model,
    solver=lambda s, _: TrustRegionSolver(s.continuous),
)
_QUASI_NEWTON = Rule(
    "newton",
    applies=lambda s: (
        s.suits_differences and (s.budget > const.BACKSTOP_GRADIENT_BUDGET or not s.is_backstop)
    ),
    solver=lambda s, _: QuasiNewton.on(s.continuous),
)
_CMA_ES = Rule(
    "cma",
    applies=lambda s: s.is_whole or not s.is_small,
    solver=lambda s, number: CmaEs.on(s.indices, s.ruggedness, number),
    is_local=False,
)
_JADE = Rule(
    "de",
    applies=lambda s: s.suits_jade,
    solver=lambda s, _: Jade.on(s.indices, s.settings.uses("surrogate")),
    is_local=False,
)
_COORDINATE_SEARCH = Rule(
    "pattern",
    applies=lambda s: (
        (s.is_whole or s.has_integers or not s.is_small)
        and not (s.is_hidden_by_noise or s.is_large_and_dense)
    ),
    solver=lambda s, _: CoordinateSearch.on(s.indices, s.rng),
)
# A subcomponent gets each part once, from the first rule that applies. Its first solver is its leader.
RULES = (
    _TRUST_REGION,
    _QUASI_NEWTON._replace(applies=lambda s: s.is_led_by_differences),
    _CMA_ES,
    _JADE,
    _COORDINATE_SEARCH,
    _QUASI_NEWTON,
)


def interim_portfolio(env: Environment) -> list[Arm]:
    """Useful work for spare workers while the grouping waits for results."""
    return [_reserve(env, 0, math.inf)]


def build_portfolio(structure: Structure, settings: Settings, env: Environment) -> list[Arm]:
    """The arms of the groups, of the separable variables, and of all variables together."""
    arms: list[Arm] = []

    def add(indices: Indices, group: int, prior: float) -> None:
        arms.extend(_arms(Subcomponent(indices, len(arms), structure, settings, env), group, prior))

    size = env.box.size
    numbers = {tuple(group): number for number, group in enumerate(structure.groups)}
    groups = [np.sort(members) for members in [*structure.components, *structure.blocks] if len(members) > 1]
    for indices in groups:
        add(indices, numbers.get(tuple(indices.tolist()), NO_GROUP), _prior(indices, structure))
    singles = np.array([members[0] for members in structure.components if len(members) == 1], dtype=np.intp)
    if len(singles) and settings.uses("lines"):
        solver = UnivariateSearch.on(singles, structure.effects, env.rng)
        arms.append(Arm(solver, GROUP_OF_VARIABLE, len(arms), len(singles), _prior(singles, structure)))
    elif len(singles):
        add(singles, NO_GROUP, _prior(singles, structure))
    if all(len(indices) < size for indices in groups) and (prior := _whole_prior(structure, env)) is not None:
        add(np.arange(size), NO_GROUP, prior)
    if not any(isinstance(arm.solver, CmaEs) and arm.size == size for arm in arms):
        arms.append(_reserve(env, len(arms), 0.0))
    return arms


def _prior(indices: Indices, structure: Structure) -> float:
    effects = structure.effects
    return math.inf if effects is None else const.PRIOR_RATE * float(effects[indices].mean())


def _whole_prior(structure: Structure, env: Environment) -> float | None:
    """Of all variables as one more subcomponent: the less sure the groups, the higher. None for no need."""
    if env.precision.noise or not structure.complete:
        return math.inf
    return 0.0 if structure.is_given or not env.precision.exact else None


def _reserve(env: Environment, number: int, prior: float) -> Arm:
    """CMA-ES on all variables: it always has work to offer, and catches what the grouping missed."""
    solver = CmaEs.on(np.arange(env.box.size), Ruggedness(scans_left=0), number)
    return Arm(solver, NO_GROUP, number, env.box.size, prior)


def _rules_for(sub: Subcomponent) -> list[Rule]:
    rules: dict[str, Rule] = {}
    for rule in RULES:
        if sub.settings.uses(rule.part) and rule.applies(sub):
            rules.setdefault(rule.part, rule)
    return list(rules.values())


def _arms(sub: Subcomponent, group: int, prior: float) -> Iterator[Arm]:
    """The leader starts at the rate `prior`. The others wait for its first turn."""
    rules, size = _rules_for(sub), len(sub.indices)
    for number, rule in enumerate(rules, start=sub.leader):
        first_rate = prior if number == sub.leader else math.nan
        arm = Arm(rule.solver(sub, number), group, sub.leader, size, first_rate)
        if sub.is_led_locally and not (rule.part == "pattern" and sub.has_integers):  # which the leader fixes
            arm.follower_factor = const.LOCAL_FOLLOWER
        arm.ruggedness = sub.ruggedness if rule.is_local else None
        if arm.solver.job_size > max(const.DEAR_JOB, sub.budget * size / const.DEAR_JOBS_IN_BUDGET):
            arm.window_turns = 1
        yield arm
