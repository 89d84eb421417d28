"""The models of one iteration: a general one of all outputs, and sparse ones where they predict better."""

from __future__ import annotations

import numpy as np

from ....contract import Indices, Matrix, Vector
from ...measurement.rounding import least_gaps
from .. import constants as const
from ..merit import MeritFunction
from .archive import Sample
from .gaussian_process import GaussianProcess
from .hyperparameters import Hyperparameters
from .kalman import KalmanFilter
from .kernel import Kernel
from .sparse import SparseModels
from .state import ModelState


def fit_size(size: int) -> int:
    """N for a local search in `size` variables."""
    count = int(np.clip(const.FIT_POINTS_PER_VARIABLE * size, const.MIN_FIT_POINTS, const.MAX_FIT_POINTS))
    quadratic = (size + 1) * (size + 2) // 2
    return min(count, quadratic + const.SPARE_POINTS_PER_VARIABLE * size + const.SPARE_POINTS)


class OutputModels:
    """Offsets are from the centre. Fitting updates the `ModelState`, and may raise LinAlgError."""

    general: GaussianProcess | KalmanFilter
    noise_length: float  # a shorter step along a variable would show little but noise

    def __init__(
        self, state: ModelState, centre: Sample, merit: MeritFunction, poles: Vector, count: int
    ) -> None:
        """The Gaussian process takes the nearest `count` points, and sparse models choose among all."""
        self._state, self.centre = state, centre
        batches = state.sparsity.sparse_batches()
        samples = state.archive.nearest(centre, state.metric_diagonal)[: None if batches else count]
        if not samples:
            raise np.linalg.LinAlgError
        self.neighbours = samples[: const.ROUNDING_POINTS]
        offsets = np.array([sample.point for sample in samples]) - centre.point
        differences = np.array([sample.outputs for sample in samples]) - centre.outputs
        self._update_error_bounds(differences, merit.is_initial)
        if isinstance(state.general, KalmanFilter):
            self._advance_filter(state.general, merit.output_importance)
        else:
            inflation = _outlier_inflation(samples[:count], offsets[:count], centre, merit)
            self._fit_gaussian_process(state.general, offsets[:count], differences[:count], poles, inflation)
        self._fit_sparse(batches, offsets, differences)

    def both_means(self, offsets: Matrix) -> np.ndarray:
        """(k, n) to (2, k, p): by the general model, and by each output's sparse model if it has one."""
        both = np.array([self.centre.outputs + self.general.mean(offsets)] * 2)
        for batch in self._sparse:
            both[1][:, batch.outputs] = self.centre.outputs[batch.outputs] + batch.mean(offsets)
        return both

    def mean(self, offsets: Matrix) -> Matrix:
        """(k, n) to (k, p)."""
        general, sparse = self.both_means(offsets)
        return np.asarray(np.where(self._uses_sparse, sparse, general))

    def gradients(self, offset: Vector) -> Matrix:
        """(p, n)."""
        gradients = self.general.gradients(offset).copy()
        for batch in self._sparse:
            in_use = self._uses_sparse[batch.outputs]
            gradients[batch.outputs[in_use]] = batch.gradients(offset)[in_use]
        return gradients

    def hessian(self, offset: Vector, output_weights: Vector) -> Matrix:
        """(n, n): of the outputs' weighted sum."""
        hessian = self.general.hessian(offset, output_weights * ~self._uses_sparse)
        for batch in self._sparse:
            batch.add_hessian(hessian, offset, output_weights * self._uses_sparse)
        return hessian

    def hessian_diagonal(self, output_weights: Vector) -> Vector:
        """(n,): by the filter alone, for more variables than a matrix allows."""
        assert isinstance(self.general, KalmanFilter)
        return self.general.curvatures @ output_weights

    def unit_errors(self) -> Matrix | None:
        """(p, N): E in (T14), a root of the covariance of the outputs' errors where (T6) is 1."""
        if not (isinstance(self.general, GaussianProcess) and self.general.kernel.has_spare_points):
            return None
        count, size = self.general.kernel.offsets.shape
        return (self.general.white_residuals * ~self._uses_sparse).T / (count - size) ** 0.5

    def variance_derivatives(self, offset: Vector) -> tuple[Vector, Matrix]:
        """The gradient and the Hessian of (T6), if there are `unit_errors`."""
        assert isinstance(self.general, GaussianProcess)
        return self.general.variance_derivatives(offset)

    def learn_hyperparameters(self, importance: Vector, rng: np.random.Generator | None = None) -> None:
        """The variances (T8), and with `rng` the metric (T9), from the outputs that use the kernel."""
        hyperparameters = self._state.general
        if not (isinstance(hyperparameters, Hyperparameters) and isinstance(self.general, GaussianProcess)):
            return
        importance = importance * ~self._uses_sparse
        hyperparameters.learn_variances(self.general, importance, self._state.error_bounds)
        if rng is not None:
            # Random signs make the running mean of the squared sum that of each output's own square.
            hyperparameters.learn_metric(self.general, importance * rng.choice([-1.0, 1.0], len(importance)))

    def _update_error_bounds(self, differences: Matrix, is_first_fit: bool) -> None:
        state = self._state
        if is_first_fit:  # it shows how much of a repeat's change was only its slope
            from_slope = const.REPEAT_SLOPE * const.REPEAT_DISTANCE * np.abs(differences).max(axis=0)
            state.noise_bounds[state.noise_bounds < from_slope] = 0
        rounding = least_gaps(np.vstack([differences[: const.ROUNDING_POINTS], 0 * differences[0]]))
        state.error_bounds = np.maximum(state.noise_bounds, rounding)

    def _advance_filter(self, kalman: KalmanFilter, importance: Vector) -> None:
        typical_slope = np.linalg.norm(kalman.slopes @ importance) / len(kalman.centre) ** 0.5
        error = np.nan_to_num(np.linalg.norm(self._state.error_bounds * importance) / typical_slope)
        error = np.fmin(error, const.MAX_FILTER_ERROR)
        self._state.filter_noise = float(const.FILTER_NOISE_SHARE * error)
        self._state.run_filter()
        kalman.move_to(self.centre.point, self.centre.outputs)
        self.general, self.noise_length = kalman, min(const.FILTER_STEP_ERRORS * error, const.DESIGN_STEP)

    def _fit_gaussian_process(
        self, prior: Hyperparameters, offsets: Matrix, differences: Matrix, poles: Vector, inflation: Vector
    ) -> None:
        kernel = Kernel(offsets, prior.variances, prior.metric_root)
        model = GaussianProcess(kernel, differences, prior.gradients, self.centre.point - poles, inflation)
        prior.gradients = model.centre_gradients
        self.general, self.noise_length = model, min(prior.noise_length, const.DESIGN_STEP)

    def _fit_sparse(self, batches: list[Indices], offsets: Matrix, differences: Matrix) -> None:
        state, gradients = self._state, self.general.gradients(np.zeros(offsets.shape[1]))
        depends, noise = state.sparsity.possible, state.sparse_noise
        self._sparse: list[SparseModels] = []
        self._uses_sparse = np.zeros(len(noise), dtype=bool)
        for outputs in batches:
            batch = SparseModels(outputs, depends, offsets, differences, gradients, noise)
            noise[outputs] = batch.learnt_noise(state.error_bounds)
            self._sparse.append(batch)
            self._uses_sparse[outputs] = state.prefers_sparse[outputs]


def _outlier_inflation(
    samples: list[Sample], offsets: Matrix, centre: Sample, merit: MeritFunction
) -> Vector:
    """(N,): b in (T4). A constraint that is broken far beyond what its gradient explains has blown up."""
    violations = np.maximum(np.array([sample.values[1:] for sample in samples]), 0)
    growth = (violations - np.maximum(centre.values[1:], 0)) / merit.gradient_norms
    excess = growth.max(axis=1, initial=0.0) / np.linalg.norm(offsets, axis=1) - 1
    return np.clip(excess, 0, const.MAX_OUTLIER_EXCESS) ** 2 * (not merit.is_initial)
