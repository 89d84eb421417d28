"""The posterior of every output near the centre: a Gaussian process with a linear trend, (T2), (T5) and (T6).

This is universal kriging with a nearly flat prior on the gradient. The reciprocal terms (T7) are ours. All
outputs share one kernel and so one factorisation: a hundred cost little more than one, and the model of any
weighted sum of them, such as the Lagrangian, is the same sum of their models.
"""

from __future__ import annotations

import numpy as np

from ....contract import Matrix, Vector
from ...measurement.constants import TINY
from .. import constants as const
from .kernel import NOISE, Kernel


class GaussianProcess:
    """Offsets are from the centre, and values are differences from the centre's outputs."""

    def __init__(
        self,
        kernel: Kernel,
        differences: Matrix,
        prior_gradients: Matrix | None,
        pole_distances: Vector,
        inflation: Vector,
    ) -> None:
        """`differences` (N, p) are the data at the kernel's offsets.

        `prior_gradients` (p, n) serve in directions that no point spans. `pole_distances` (n,) are h in (T7),
        and may be infinite. `inflation` (N,) is b in (T4).
        """
        self.kernel, self._inverse_distances = kernel, 1 / pole_distances
        self._cholesky = _ScaledCholesky(*kernel.data_covariance(), inflation)
        self._white_offsets = self._cholesky.whiten(kernel.offsets)
        self._gradient_root = _gradient_covariance_root(self._white_offsets)
        self._trend_basis = self._white_offsets @ self._gradient_root  # (N, n), nearly orthonormal
        self.centre_gradients, self.white_residuals = self._fit_gradients(differences, prior_gradients)
        has_poles = self._inverse_distances.any()
        self._reciprocal_factors = self._fit_reciprocals() if has_poles else 0 * self.centre_gradients.T
        self.weights = self._cholesky.whiten_transposed(self.white_residuals)  # (N, p): a in (T5)
        self._coefficients = kernel.data_features.T @ self.weights
        # The centre's own reading is as noisy as any other.
        self._centre_correction = kernel.variances[NOISE] * self.weights.sum(axis=0)

    def mean(self, offsets: Matrix) -> Matrix:
        """(T5): (k, n) to (k, p)."""
        explicit = self.kernel.features(offsets) @ self._coefficients
        implicit = self.kernel.implicit(offsets) @ self.weights
        reciprocal = self._reciprocals(offsets) @ self._reciprocal_factors
        return self._centre_correction + offsets @ self.centre_gradients.T + explicit + implicit + reciprocal

    def gradients(self, offset: Vector) -> Matrix:
        """(p, n): of the mean."""
        if not offset.any():
            return self.centre_gradients
        own, along_data = self.kernel.gradients(offset, self.weights, self._coefficients)
        own += self._reciprocal_factors.T * (1 - (1 + self._inverse_distances * offset) ** -2)
        return self.centre_gradients + own + along_data

    def hessian(self, offset: Vector, output_weights: Vector) -> Matrix:
        """(n, n): of the weighted sum of the outputs' means."""
        weights, coefficients = self.weights @ output_weights, self._coefficients @ output_weights
        matrix, diagonal = self.kernel.hessian(offset, weights, coefficients)
        factors, inverse = self._reciprocal_factors @ output_weights, self._inverse_distances
        return matrix + np.diag(diagonal + 2 * factors * inverse / (1 + inverse * offset) ** 3)

    def gradient_covariance(self) -> Matrix:
        """(n, n): Σ in (T5), of the gradient at the centre, up to each output's scale."""
        return self._gradient_root @ self._gradient_root.T

    def predictive_std(self, offset: Vector) -> float:
        """(T6): of a new reading at `offset`, up to each output's scale."""
        with_data, prior_variance = self.kernel.covariance_at(offset)
        white = self._cholesky.whiten(with_data[:, np.newaxis])[:, 0]
        variance = max(prior_variance - float(white @ white), const.MIN_POSTERIOR_SHARE * prior_variance)
        from_gradient = (offset - white @ self._white_offsets) @ self._gradient_root
        return float(np.sqrt(variance + from_gradient @ from_gradient))

    def variance_derivatives(self, offset: Vector) -> tuple[Vector, Matrix]:
        """Of (T6): the gradient (n,), and Gauss-Newton's Hessian, which is twice the covariance of ∇y."""
        kernel, size = self.kernel, len(offset)
        gradient, covariance = kernel.variance_derivatives(offset)
        slopes = sum(kernel.gradients(offset, np.eye(len(kernel.offsets)), kernel.data_features.T))
        white = self._cholesky.whiten(np.column_stack([slopes, kernel.covariance_at(offset)[0]]))
        trend = (np.vstack([np.eye(size), offset]) - white.T @ self._white_offsets) @ self._gradient_root
        change = trend @ trend.T - white.T @ white
        return 2 * (gradient + change[:size, size]), 2 * (covariance + change[:size, :size])

    def residual_precision(self) -> Matrix:
        """(N, N): P in (T8), the inverse of the data's covariance with the gradient integrated out."""
        precision, trend = self._cholesky.inverse(), self._cholesky.whiten_transposed(self._trend_basis)
        precision -= trend @ trend.T
        return precision

    def _fit_gradients(self, differences: Matrix, prior: Matrix | None) -> tuple[Matrix, Matrix]:
        """Generalised least squares: the gradients (p, n), and the whitened residuals (N, p)."""
        offsets = self.kernel.offsets
        if prior is None:
            prior = np.zeros((differences.shape[1], offsets.shape[1]))
        residuals, in_basis = self._detrended(differences - offsets @ prior.T)
        return prior + (self._gradient_root @ in_basis).T, residuals

    def _detrended(self, columns: Matrix) -> tuple[Matrix, Matrix]:
        """(N, k), whitened and less its linear trend; and (n, k), that trend in `_trend_basis`."""
        white = self._cholesky.whiten(columns)
        in_basis = self._trend_basis.T @ white
        white -= self._trend_basis @ in_basis
        return white, in_basis

    def _reciprocals(self, offsets: Matrix) -> Matrix:
        """(k, n): r in (T7), what a reciprocal adds to its tangent."""
        return offsets**2 * self._inverse_distances / (1 + self._inverse_distances * offsets)

    def _fit_reciprocals(self) -> Matrix:
        """(n, p): the factors of (T7). The gradients and the residuals are corrected for them.

        Stresses, losses and costs go with powers of sizes, so that a derivative tells its own curvature.
        """
        count, size = self.kernel.offsets.shape
        terms, in_basis = self._detrended(self._reciprocals(self.kernel.offsets))
        residuals = self.white_residuals
        variances = np.einsum("ij,ij->j", residuals, residuals) / max(1, count - size)
        gradients = uncorrected = self.centre_gradients.T
        for _ in range(const.RECIPROCAL_ROUNDS):
            factors = _proportional_factors(terms, gradients, residuals, variances)
            gradients = uncorrected - self._gradient_root @ (in_basis @ factors)
        self.centre_gradients = gradients.T
        self.white_residuals -= terms @ factors
        return factors


def _gradient_covariance_root(white_offsets: Matrix) -> Matrix:
    """(n, n): R with Σ = R·Rᵀ. By QR, since the normal equations would square the condition number."""
    from scipy.linalg import qr, solve_triangular

    size = white_offsets.shape[1]
    least_information = np.einsum("ij,ij->i", white_offsets, white_offsets).min()
    prior = np.sqrt(const.GRADIENT_PRECISION * least_information) * np.eye(size)
    upper = qr(np.vstack([white_offsets, prior]), mode="r", check_finite=False)[0][:size]
    return np.asarray(solve_triangular(upper, np.eye(size), check_finite=False))


def _proportional_factors(terms: Matrix, gradients: Matrix, residuals: Matrix, variances: Vector) -> Matrix:
    """(n, p): `gradients` (n, p) times one ratio for each output's negative ones, and one for its positive.

    The ratios are a ridge regression of `residuals` (N, p) on `terms` (N, n), with noise `variances` (p,).
    """
    by_sign = np.array([np.minimum(gradients, 0), np.maximum(gradients, 0)])
    regressors = terms @ by_sign
    normal = np.einsum("aij,bij->jab", regressors, regressors)
    ridge = variances + const.RECIPROCAL_RIDGE * np.einsum("jaa->j", normal) + TINY
    normal += ridge[:, np.newaxis, np.newaxis] * np.eye(2)
    ratios = np.linalg.solve(normal, np.einsum("aij,ij->ja", regressors, residuals)[..., np.newaxis])[..., 0]
    limit = const.MAX_RECIPROCAL_FACTOR
    return np.asarray(np.einsum("aij,ja->ij", by_sign, np.clip(ratios, -limit, limit)))


class _ScaledCholesky:
    """C = L·Lᵀ for (T4). Near points vary far less than far ones, so C is scaled to a diagonal of 1 first."""

    def __init__(self, covariance: Matrix, nuggets: Vector, inflation: Vector) -> None:
        """Overwrites `covariance`."""
        from scipy.linalg import lapack

        self._scales = ((covariance.diagonal() + nuggets) * (1 + inflation)) ** -0.5
        covariance *= self._scales
        covariance *= self._scales[:, np.newaxis]
        for jitter in const.CHOLESKY_JITTERS:
            np.fill_diagonal(covariance, 1 + jitter)
            self._lower, has_failed = lapack.dpotrf(covariance.T, lower=1)
            if not has_failed:
                return
        raise np.linalg.LinAlgError

    def whiten(self, columns: Matrix) -> Matrix:
        """L⁻¹ times (N, k)."""
        from scipy.linalg import blas

        return np.asarray(blas.dtrsm(1.0, self._lower, columns * self._scales[:, np.newaxis], lower=1))

    def whiten_transposed(self, columns: Matrix) -> Matrix:
        """L⁻ᵀ times (N, k)."""
        from scipy.linalg import blas

        solved = blas.dtrsm(1.0, self._lower, columns, lower=1, trans_a=1)
        return np.asarray(solved * self._scales[:, np.newaxis])

    def inverse(self) -> Matrix:
        from scipy.linalg import lapack

        inverse = np.tril(lapack.dpotri(self._lower, lower=1)[0])
        inverse += np.tril(inverse, -1).T
        inverse *= self._scales
        inverse *= self._scales[:, np.newaxis]
        return inverse
