"""The trust-region engine's local search, as a solver for one group. See docs/trust-region.md.

It learns each result as a change from its base. Those changes add up to a function of the group's variables,
however the other groups move meanwhile.
"""

from __future__ import annotations

import math
from dataclasses import field

import numpy as np

from ....contract import Indices, Vector, state
from ....lattice import fingerprint
from ...trust_region import constants as const
from ...trust_region.candidate import Candidate
from ...trust_region.initial_design import InitialDesign
from ...trust_region.iteration import LocalSearch
from ...trust_region.subspace import Subspace, scalar_sample
from ..constants import WIDE_SHARE
from .job import Environment, Job


@state
class TrustRegionSolver:
    indices: Indices
    # These three are made for the first job.
    subspace: Subspace | None = None
    design: InitialDesign | None = None
    local: LocalSearch | None = None
    values: dict[int, float] = field(default_factory=dict)  # the group's function, by fingerprint
    jobs: int = 0
    pending: int = 0
    credit: float = 0.0  # the gain that is expected of it while it builds its first model
    job_size: int = 1

    def expected_rate(self, rate: float) -> float:
        return max(const.SOLVER_RATE_FACTOR * rate, self.credit)

    def open(self, env: Environment) -> Job | None:
        """One step. If the group's function is unknown at the context, the centre is evaluated too."""
        size, job = len(self.indices), Job(env.context.current)
        is_too_late = not self.jobs and env.remaining < const.SOLVER_BUDGET_PER_VARIABLE * size
        if is_too_late or self.pending > const.SOLVER_PENDING_PER_VARIABLE * size:
            return None
        here = job.base.x[self.indices]
        if self.local is None:
            self._begin(here, env)
        assert self.subspace is not None and self.local is not None
        self.local.model_state.noise_bounds[0] = _error_bound(job, env)
        is_known = fingerprint(here) in self.values
        if is_known and self.local.region.radius < const.SOLVER_MIN_RADIUS:
            return None
        candidate = self.subspace.place(lambda: self._propose(env), env.box)
        job.memo = candidate, self.local.centre
        job.add(self.indices, candidate.x)
        if not is_known:
            job.add(self.indices, self.local.domain.to_space(self.local.centre.point))
        self.pending += 1
        self.jobs += 1
        return job

    def advance(self, job: Job, env: Environment) -> None:
        assert self.local is not None
        (candidate, centre), changes, here = job.memo, job.changes(env), job.base.x[self.indices]
        self.pending -= 1
        if fingerprint(here) not in self.values and len(changes) > 1:
            context = Candidate(here, self.local.domain.from_space(here))
            self._observe(context, here, centre.values[0] - changes[1])
        self._observe(candidate, job.moves[0][1], self.values.get(fingerprint(here), math.nan) + changes[0])
        if self.jobs < const.SOLVER_WARM_UP_PER_VARIABLE * len(self.indices) and math.isfinite(changes[0]):
            self.credit += const.SOLVER_CREDIT_RATE * (const.SOLVER_CREDIT * abs(changes[0]) - self.credit)
        else:
            self.credit *= const.SOLVER_CREDIT_DECAY

    def _begin(self, here: Vector, env: Environment) -> None:
        self.values[fingerprint(here)] = 0.0
        subspace = self.subspace = Subspace.through(here, 0.0, env.box, self.indices)
        self.local = LocalSearch.at(subspace.first, subspace.domain, subspace.composite, env.rng)
        self.design = InitialDesign.about(subspace.first.point, subspace.domain, env.remaining, env.rng)

    def _propose(self, env: Environment) -> Candidate:
        assert self.design is not None and self.local is not None
        local = self.local
        if not self.design.is_ready:
            return self.design.propose(local.domain, env.rng)
        if env.rng.random() < WIDE_SHARE:
            return _wide_step(local, env.rng)
        return local.propose(env.remaining, 1 + self.pending, is_ending=False)

    def _observe(self, candidate: Candidate, x: Vector, value: float) -> None:
        """`x` is the point as it was evaluated."""
        assert self.local is not None
        local, before, has_worked = self.local, self.local.centre, math.isfinite(value)
        if has_worked:
            self.values.setdefault(fingerprint(x), value)
            if len(self.values) > 2 * const.SOLVER_KNOWN_VALUES:
                self.values = dict(list(self.values.items())[-const.SOLVER_KNOWN_VALUES :])
        local.observe(candidate, scalar_sample(candidate.point, value) if has_worked else None)
        if candidate.base is None and local.centre is not before:  # another solver has found a better point
            distance = float(np.sqrt(np.mean((local.centre.point - before.point) ** 2)))
            local.region.radius = min(max(local.region.radius, distance), const.INITIAL_RADIUS)


def _error_bound(job: Job, env: Environment) -> float:
    """Of a change. The rounding is that of the whole objective, so it shrinks as the other groups gain."""
    precision = env.precision
    return const.NOISE_DEVIATIONS * precision.noise + precision.rounding(job.base.outcome.value)


def _wide_step(local: LocalSearch, rng: np.random.Generator) -> Candidate:
    """The engine's own geometry steps are too short to show a weak curvature beside the other groups' sum."""
    centre, domain = local.centre, local.domain
    step = local.region.radius * local.shape * rng.standard_normal(domain.size)
    candidate = domain.first_allowed([domain.moved_by(centre.point, step)], centre.point)
    candidate.base = Candidate.finished(centre)
    return candidate
