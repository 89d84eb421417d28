"""The kernel's hyperparameters, which outlive the points that showed them.

The variances follow MacKay's fixed point for maximising the evidence, (T8). The metric (T9) is ours.
"""

from __future__ import annotations

import numpy as np

from ....contract import Matrix, Vector, state
from ...measurement.constants import TINY
from .. import constants as const
from .gaussian_process import GaussianProcess
from .kernel import ADDITIVE, CUBIC, ISOTROPIC, NOISE, QUADRATIC, SPLINE, SQUARES, Kernel


@state
class Hyperparameters:
    variances: Vector  # θ, of the terms in kernel.py. One that is 0 stays so
    squared_hessian: Matrix  # (n, n): B in (T9)
    metric_root: Matrix  # (n, n): M is this times its transpose
    gradients: Matrix | None = None  # (p, n): of the latest fit, and the prior mean of the next
    output_scales: Vector | None = None  # (p,): the norms of the gradients at the first update

    @classmethod
    def initial(cls, size: int) -> Hyperparameters:
        """Terms with many coefficients start with less variance for each."""
        root = size**0.5
        variances = np.array(const.INITIAL_VARIANCES) / np.array([1, 1, 1, root, root, size, 1, size**2, 1])
        variances[CUBIC] /= size
        return cls(variances, np.eye(size), np.eye(size))

    @property
    def metric_diagonal(self) -> Vector:
        return np.einsum("ij,ij->i", self.metric_root, self.metric_root)

    @property
    def noise_length(self) -> float:
        """The length along one variable at which curvature shows as much as noise."""
        noise, curvature = self.variances[NOISE], self.variances[[ISOTROPIC, SQUARES, QUADRATIC]].sum()
        splines = self.variances[[SPLINE, ADDITIVE]].sum()
        return float(min((noise / curvature) ** (1 / 4), (noise / splines) ** (1 / 3)))

    def learn_variances(self, model: GaussianProcess, importance: Vector, error_bounds: Vector) -> None:
        """One step of (T8), for the outputs weighted by `importance` (p,).

        `error_bounds` (p,) limit the noise, which would otherwise explain away all that is hard to fit.
        """
        if self.output_scales is None:
            self.output_scales = np.linalg.norm(model.centre_gradients, axis=1)
        # The variances keep one unit, however the multipliers swing.
        importance = importance / (np.linalg.norm(importance * self.output_scales) or 1.0)
        misfit = np.sum((model.white_residuals * importance) ** 2)
        if model.kernel.has_spare_points and 0 < misfit < np.inf:
            variances = _evidence_step(model, importance, misfit)
            noise_bound = float(np.linalg.norm((error_bounds * importance)[importance > 0]))
            self.variances = _bounded(variances, model.kernel, noise_bound)

    def learn_metric(self, model: GaussianProcess, output_weights: Vector) -> None:
        """From the Hessian at the centre of the outputs' weighted sum."""
        if model.kernel.has_spare_points:
            self.update_metric(model.hessian(np.zeros(len(self.metric_root)), output_weights))

    def update_metric(self, hessian: Matrix) -> None:
        """(T9): expect more change where there is more curvature, as quasi-Newton updates do."""
        squared = hessian @ hessian
        if not 0 < (mean := np.trace(squared) / len(squared)) < np.inf:
            return
        self.squared_hessian += (1 - const.METRIC_MEMORY) * (squared / mean - self.squared_hessian)
        eigenvalues, eigenvectors = np.linalg.eigh(self.squared_hessian)
        curvatures = np.sqrt(np.maximum(eigenvalues, const.MIN_SQUARED_CURVATURE))
        curvatures += const.METRIC_FLOOR * np.median(curvatures)
        self.metric_root = eigenvectors * np.sqrt(curvatures / np.exp(np.log(curvatures).mean()))


def _evidence_step(model: GaussianProcess, importance: Vector, misfit: float) -> Vector:
    """(T8). The evidence is stationary where each term explains as much as its degrees of freedom."""
    kernel, weights = model.kernel, model.weights * importance
    freedom = kernel.term_traces(model.residual_precision())
    scale = misfit / freedom.sum()
    explained = kernel.term_traces(weights @ weights.T) / scale
    inertia = const.VARIANCE_INERTIA * np.minimum(freedom, 1.0) + TINY
    change = np.clip((explained + inertia) / (np.abs(freedom) + inertia), *const.VARIANCE_CHANGE)
    return kernel.variances * scale * change


def _bounded(variances: Vector, kernel: Kernel, noise_bound: float) -> Vector:
    """The noise keeps to its bound, and a term that has faded can come back within a few updates."""
    typical = kernel.typical_terms()
    floors = np.array(const.VARIANCE_FLOORS) * (variances @ typical) / typical
    least_noise = const.MIN_NOISE_SHARE * noise_bound**2 if noise_bound < np.inf else 0
    variances[NOISE] = np.clip(variances[NOISE], least_noise, noise_bound**2)
    bounded, (lowest, highest) = np.maximum(variances, floors), const.VARIANCE_RANGE
    is_in_range = np.all((bounded > lowest) & (bounded < highest))
    return bounded * (kernel.variances > 0) if is_in_range else kernel.variances
