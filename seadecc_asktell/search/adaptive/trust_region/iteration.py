"""The trust-region iteration, in ask-and-tell form: `propose` plans steps, and `observe` judges them.

docs/trust-region.md has it in pseudocode. Results may come in any order, so each step carries its own
prediction, and any point that lowers the merit function becomes the centre.
"""

from __future__ import annotations

from dataclasses import field

import numpy as np

from ...contract import Vector, state
from ..measurement.rounding import ConstraintRounding
from . import constants as const
from .candidate import Candidate, Prediction
from .composite import CompositeFunction
from .domain import Domain
from .merit import MeritFunction
from .model_errors import ModelErrors
from .models.archive import Sample
from .models.fitting import fitting
from .models.output_models import OutputModels, fit_size
from .models.state import ModelState
from .radius import StepResult, TrustRegion
from .subproblems.geometry import ALL_COLUMNS, GeometrySteps, step_count, step_length
from .subproblems.integers import VisitedPoints
from .subproblems.problem import ModelProblem
from .subproblems.sqp import Step
from .subproblems.steps import StepPlanner
from .tried_designs import TriedDesigns


@state
class LocalSearch:
    domain: Domain
    composite: CompositeFunction
    rng: np.random.Generator
    centre: Sample
    model_state: ModelState
    merit: MeritFunction
    region: TrustRegion
    errors: ModelErrors
    rounding: ConstraintRounding
    visited: VisitedPoints
    tried: TriedDesigns
    geometry: GeometrySteps = field(default_factory=GeometrySteps)
    steps: list[Candidate] = field(default_factory=list)  # planned, and not yet proposed
    pending_steps: int = 0
    episode: int = 0
    iterations: int = 0
    last_restoration: int = 0  # its iteration
    half_restored: Sample | None = None  # where the latest restoration ended, if the next goes on from there
    needs_feasible: bool = True  # this episode has no feasible point yet, or the run is ending
    holds_discrete: bool = False  # the discrete variables stay as they are

    @classmethod
    def at(
        cls,
        first: Sample,
        domain: Domain,
        composite: CompositeFunction,
        rng: np.random.Generator,
        tried: TriedDesigns | None = None,
    ) -> LocalSearch:
        constraints = len(first.values) - 1
        return cls(
            domain,
            composite,
            rng,
            first,
            ModelState.from_first(first),
            MeritFunction.initial(len(first.outputs), constraints),
            TrustRegion(const.INITIAL_RADIUS, const.INITIAL_RADIUS),
            ModelErrors.unknown(constraints),
            ConstraintRounding(np.zeros(constraints)),
            VisitedPoints(domain.grain),
            tried or TriedDesigns(domain),
        )

    def restart(self, centre: Sample, episode: int, radius: float) -> None:
        """The data and the hyperparameters are kept."""
        archive = self.model_state.archive
        self.geometry.restart(centre, archive, radius)
        self.centre, self.episode, self.steps, self.half_restored = centre, episode, [], None
        self.region, self.errors = TrustRegion(radius, radius), ModelErrors.unknown(len(centre.values) - 1)
        self.needs_feasible = not centre.is_feasible
        if centre not in archive.samples:
            archive.samples.append(centre)

    def propose(self, remaining: float, workers: int, is_ending: bool) -> Candidate:
        if not (self.steps or self.geometry.queue):
            self._iterate(remaining, workers, is_ending)
        if self.steps:
            candidate = self.steps.pop(0)
            self.pending_steps += not candidate.is_exchange
        else:
            length, shape = step_length(self.region, workers), self._geometry_shape()
            candidate = self.geometry.propose(self.domain, self.centre, length, shape, self.rng)
        candidate.episode = self.episode
        self.visited.add(candidate.point)
        return candidate

    def observe(self, candidate: Candidate, sample: Sample | None) -> None:
        """Take any evaluation, whoever asked for it. `sample` is None if it failed."""
        candidate.is_finished, candidate.sample = True, sample
        if sample is not None:
            sample.values = self.rounding.strict(sample.values)
        self.geometry.finish(candidate)
        self.visited.add(candidate.point)
        if candidate.prediction is not None:
            self._judge_step(candidate, candidate.prediction)
        if sample is not None:
            self.model_state.add(candidate, sample, self.centre)
            if sample.episode == self.episode:
                self._accept_if_better(sample)
            if candidate.is_exchange and self.centre is sample:  # the region had closed in on the old pattern
                self.region = TrustRegion(const.SWITCH.radius, const.SWITCH.radius)

    # Planning

    def _iterate(self, remaining: float, workers: int, is_ending: bool) -> None:
        """Fit the models, and queue the evaluations of one iteration: at least one."""
        self.iterations += 1
        self.needs_feasible |= is_ending
        self._recentre()
        with fitting():
            problem = self._fit_models()
            if (step := self._plan_steps(problem, workers, is_ending)) is not None:
                if remaining > workers + 1:  # or no later step could use them
                    self._plan_geometry(problem, step, workers, is_ending)
                if self.iterations % const.LEARNING_PERIOD == 0:
                    problem.models.learn_hyperparameters(self.merit.output_importance, self.rng)
        if not (self.steps or self.geometry.queue):
            self.geometry.queue = [ALL_COLUMNS]

    def _recentre(self) -> None:
        """Choose the centre again, since the merit function has changed."""
        archive = self.model_state.archive
        samples = [self.centre, *(sample for sample in archive.samples if sample.episode == self.episode)]
        self.centre = samples[int(self.merit(np.array([sample.values for sample in samples])).argmin())]

    def _fit_models(self) -> ModelProblem:
        """Also renews what steps must heed: the rounding, the noise length and the hidden constraints."""
        domain = self.domain
        models = OutputModels(self.model_state, self.centre, self.merit, domain.poles, fit_size(domain.size))
        if self.model_state.is_rounded and not domain.has_integers:
            self.rounding.see(np.array([sample.values[1:] for sample in (self.centre, *models.neighbours)]))
        self.geometry.noise_length = models.noise_length
        domain.hidden.choose_limits(self.centre.point, self.region.radius, self.rng)
        return ModelProblem(models, self.composite, domain, self.rounding.quanta)

    def _plan_steps(self, problem: ModelProblem, workers: int, is_ending: bool) -> Step | None:
        """Queue a trust-region step, and ahead of it a restoration step if one is due."""
        planner = StepPlanner(problem, self.errors, self.shape, self.model_state.sparse_share, self.rng)
        radius = self.region.draw_radius(workers, self.rng)
        planned = planner.trust_region_step(self.merit, radius, is_ending, self.holds_discrete, self.visited)
        is_settled = self._is_settled(None if planned is None else planned[1], is_ending)
        if is_settled and (exchange := planner.exchange_step(self.merit, self.tried)) is not None:
            self.steps = [exchange]
            problem.models.learn_hyperparameters(self.merit.output_importance, self.rng)
            return None
        if planned is None:
            self.region.shrink_without_step()
            self.geometry.plan_at_random(self.domain.size, self.rng)
            return None
        step, candidate = planned
        self.merit, self.steps = step.merit, [candidate]
        self.geometry.follow(candidate, self.region.radius)
        origin, self.half_restored = self.half_restored, None
        if origin is not None or self._is_restoration_due(step):
            self.last_restoration = self.iterations
            if restoration := planner.restoration_step(self.merit, origin or self.centre, self.region.radius):
                self.steps.insert(0, restoration)
                if self.needs_feasible:  # then it is the likelier to become the centre
                    self.geometry.leading_step = restoration
        return step

    def _is_settled(self, step: Candidate | None, is_ending: bool) -> bool:
        """Whether it is time for another pattern of the counted variables, if there are any."""
        if not self.domain.counted:
            return False
        if step is None or step.prediction is None or self.tried.twin(step.point) is not None:
            return True
        gain = self.merit(self.centre.values) - self.merit(step.prediction.values)
        is_slight = abs(gain) < const.SETTLED_GAIN * abs(self.centre.values[0])
        return is_slight and self.centre.is_feasible and not is_ending

    def _is_restoration_due(self, step: Step) -> bool:
        if self.centre.is_feasible or step.is_infeasible or self.domain.is_all_integer:
            return False
        return self.needs_feasible or self.iterations >= self.last_restoration + const.RESTORATION_PERIOD

    def _plan_geometry(self, problem: ModelProblem, step: Step, workers: int, is_ending: bool) -> None:
        count = step_count(self.domain.size, workers, self.region.was_good or is_ending, self.rng)
        shape, sparse_share = self._geometry_shape(), self.model_state.sparse_share
        self.geometry.plan(problem, step, count, shape, sparse_share, self.rng)

    @property
    def shape(self) -> Vector:
        """(n,): the half-widths of the trust region over its radius, d in (T16)."""
        return np.clip(self.model_state.metric_diagonal**-0.5, *const.SHAPE_RANGE)

    def _geometry_shape(self) -> Vector:
        return np.where((self.domain.grain > 0) & self.holds_discrete, 0.0, self.shape)

    # Judging

    def _judge_step(self, candidate: Candidate, prediction: Prediction) -> None:
        """Update all that depends on how a trust-region or restoration step has turned out."""
        rate = max(1, self.pending_steps) ** -const.RATE_EXPONENT
        self.pending_steps -= 1
        assert candidate.base is not None and candidate.base.sample is not None
        base, sample = candidate.base.sample, candidate.sample
        if candidate.episode != self.episode:
            return
        if sample is None:
            self.region.shrink_after_failure(prediction.length, rate)
            return
        self.model_state.score(prediction.outputs, base, sample, self.merit.output_importance)
        self._update_boost(prediction, sample, rate)
        if prediction.is_restoration:
            self.errors.see_restoration(prediction, sample.values)
            before, after = (self.merit.violation(each.values) for each in (base, sample))
            self.half_restored = sample if 0 < after < const.RESTORATION_PROGRESS * before else None
        else:
            distance = float(np.linalg.norm((sample.point - base.point) / self.shape))
            self.errors.see_step(prediction, sample.values, distance, self.merit)
            self._update_relief(prediction, base, sample, rate)
            self.region.update(self._step_result(prediction, base, sample), rate)

    def _update_boost(self, prediction: Prediction, sample: Sample, rate: float) -> None:
        # Long chains of constraints have multipliers beyond any usual penalty.
        is_penalty_capped = self.merit.elastic_penalty >= const.MAX_ELASTIC_PENALTY and self.region.was_good
        if sample.is_feasible:
            self.merit = self.merit.boosted(const.BOOST_DECAY)
        elif self.needs_feasible and (prediction.is_restoration or is_penalty_capped):
            self.merit = self.merit.boosted(const.BOOST_GROWTH**rate)

    def _update_relief(self, prediction: Prediction, base: Sample, sample: Sample, rate: float) -> None:
        """Against the Maratos effect: with sound multipliers, a slight violation costs little to mend."""
        weights = self.merit.lagrangian_weights
        predicted, actual = (weights @ (base.values - each.values) for each in (prediction, sample))
        is_sound = actual > const.RELIEF_RATIO * predicted > 0 and not self.needs_feasible
        self.merit = self.merit.relieved(rate if is_sound else -rate)

    def _step_result(self, prediction: Prediction, base: Sample, sample: Sample) -> StepResult:
        """(T23)."""
        before, predicted, actual = (self.merit(each.values) for each in (base, prediction, sample))
        return StepResult(
            float(before - predicted), float(before - actual), prediction.length, prediction.error_order
        )

    def _accept_if_better(self, sample: Sample) -> None:
        self.needs_feasible &= not sample.is_feasible
        if self.merit(sample.values) < self.merit(self.centre.values):
            self.centre = sample
