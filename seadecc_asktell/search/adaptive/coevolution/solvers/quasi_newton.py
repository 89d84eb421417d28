"""A quasi-Newton method: a gradient by finite differences (C7), an L-BFGS direction (C8), a line search.

One job is one iteration. It keeps to its own iterates, which other solvers' small gains would only disturb,
until the context has clearly overtaken it. Vectors have one element for each of its n variables.
"""

from __future__ import annotations

import math
from dataclasses import field

import numpy as np

from ....contract import Indices, Outcome, Vector, state
from .. import constants as const
from .direction import SearchDirection
from .finite_differences import FiniteDifferences, Stencil
from .job import Environment, Job
from .lbfgs import LimitedMemoryBfgs
from .line_search import LineSearch


@state
class Iteration:
    stencil: Stencil
    line: tuple[SearchDirection, LineSearch] | None = None  # once the gradient is known


@state
class QuasiNewton:
    indices: Indices
    differences: FiniteDifferences
    bfgs: LimitedMemoryBfgs = field(default_factory=LimitedMemoryBfgs)
    next_iterate: Vector | None = None  # None to take the context's values
    last_iterate: Vector | None = None
    last_gradient: Vector | None = None
    alpha: float = 1.0  # the step length to try first
    step_rms: float = const.QN_FIRST_STEP  # of the latest step
    setbacks: int = 0  # line searches in a row without a gain
    own_rate: float = 0.0  # along its own iterates
    rate_factor: float = 1.0
    is_busy: bool = False

    @classmethod
    def on(cls, indices: Indices) -> QuasiNewton:
        return cls(indices, FiniteDifferences(len(indices)))

    @property
    def job_size(self) -> int:
        return len(self.indices) + const.QN_SEARCH_COST

    def expected_rate(self, rate: float) -> float:
        """Each step also improves the Hessian, which pays back later."""
        return max(rate, self.own_rate) * self.rate_factor

    def open(self, env: Environment) -> Job | None:
        iterations = const.QN_MIN_ITERATIONS if self.last_iterate is None else 1
        if self.is_busy or env.remaining < self.job_size * iterations + env.workers:
            return None
        job = Job(env.context.current)
        iterate = job.base.x[self.indices] if self.next_iterate is None else self.next_iterate
        if self.setbacks >= const.QN_MAX_SETBACKS and self.last_iterate is not None:
            if np.array_equal(iterate, self.last_iterate):
                return None
            self.setbacks = 1
        steps, is_central = self.differences.choose_steps(self.step_rms, self.setbacks, env)
        job.memo = Iteration(Stencil.open(job, self.indices, iterate, steps, is_central, env))
        self.is_busy = bool(job.moves)
        return job if job.moves else None

    def advance(self, job: Job, env: Environment) -> None:
        iteration: Iteration = job.memo
        centre = iteration.stencil.centre_outcome(job)
        if centre is None:
            self.next_iterate, job.first_offerable = None, len(job.moves)
        elif iteration.line is not None or not iteration.stencil.extend(job, env):
            self._search_line(job, iteration, centre, env)
        self.is_busy = job.waiting > 0

    def _search_line(self, job: Job, iteration: Iteration, centre: Outcome, env: Environment) -> None:
        """Add the line search's next trials to the job, or else end the iteration."""
        stencil, fitness = iteration.stencil, env.context.fitness
        lag = fitness.of(centre) - fitness.of(job.base.outcome)  # of its iterate behind the context
        if iteration.line is None:
            direction = self._next_direction(job, stencil, centre, env)
            search = LineSearch.along(direction.slope, len(self.indices), env.workers, env.error(job.base))
            iteration.line = direction, search
            alphas = search.begin(min(self.alpha, const.QN_MAX_STEP / direction.rms)) if direction.rms else []
        else:
            direction, search = iteration.line
            alphas = search.proceed([change - lag for change in job.changes(env, stencil.end)])
        for alpha in alphas:
            job.add(self.indices, env.box.snap(direction.at(alpha), self.indices))
        if not alphas:
            job.first_offerable = stencil.end if job.overlay else 0
            self._end_iteration(direction, search, lag, len(job.moves), env)

    def _next_direction(
        self, job: Job, stencil: Stencil, centre: Outcome, env: Environment
    ) -> SearchDirection:
        iterate, gradient = stencil.centre, self.differences.gradient(stencil, job, centre, env)
        if self.last_iterate is not None and self.last_gradient is not None:
            self.bfgs.update(iterate - self.last_iterate, gradient - self.last_gradient)
        self.last_iterate, self.last_gradient = iterate, gradient
        low, high = env.box.low[self.indices], env.box.high[self.indices]
        return SearchDirection.projected(iterate, gradient, self.bfgs, self.step_rms, low, high)

    def _end_iteration(
        self, direction: SearchDirection, search: LineSearch, lag: float, cost: int, env: Environment
    ) -> None:
        keeps_up = search.gain > env.margin and lag < const.QN_MAX_LAG * search.gain
        self.next_iterate = env.box.snap(direction.at(search.alpha), self.indices) if keeps_up else None
        # In parallel, others take part of its gain before it arrives. It is still the one to back.
        earns_credit = keeps_up and env.workers > const.QN_FEW_WORKERS
        self.own_rate = search.gain / cost * earns_credit * const.QN_PARALLEL_CREDIT
        self.rate_factor = 1.0 if env.is_coarse or search.failures > 1 else const.QN_RATE_FACTOR
        self._update_step(direction, search)

    def _update_step(self, direction: SearchDirection, search: LineSearch) -> None:
        if search.gain > 0:
            mean_alpha = min(1.0, math.sqrt(self.alpha * search.alpha))
            self.alpha = mean_alpha if self.bfgs.s else const.QN_GRADIENT_ALPHA
            self.step_rms, self.setbacks = max(const.QN_MIN_STEP, search.alpha * direction.rms), 0
        else:
            self.setbacks += 1
            if self.setbacks >= const.QN_RESET_SETBACKS:
                self.bfgs, self.alpha = LimitedMemoryBfgs(), 1.0
