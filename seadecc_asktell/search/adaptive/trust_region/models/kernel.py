"""The covariance function (T3) and the nugget (T4).

Polynomial kernels and the cubic spline are standard. Their sum, with every term flat at the centre, is ours.
"""

from __future__ import annotations

import numpy as np

from ....contract import Matrix, Vector
from ..constants import CACHED_NUMBERS, LEARNING_SPARE_POINTS, SQRT_TINY

# The terms, as places in the vector of variances. s and t are offsets, M is the metric, and |s|² = s·M·s.
ISOTROPIC = 0  # |s|² |t|²: one curvature for all directions
SQUARES = 1  # the sum of (M_jj s_j t_j)²: each variable's own curvature
CUBES = 2  # the sum of (M_jj s_j t_j)³
QUADRATIC = 3  # (s·M·t)²: any curvature
CUBIC = 4  # (s·M·t)³
SPLINE = 5  # |s - t|³, less its value and gradient at the centre: any shape at all
ADDITIVE = 6  # the sum of that spline over single variables: any shape along each
REMAINDER = 7  # |s|⁸ in the nugget: what a cubic misses
NOISE = 8  # rounding and noise, in each value and in the centre's


class Kernel:
    """k(s, t) for any offset s, and the N offsets t of the data.

    ISOTROPIC, SQUARES and CUBES are products of 1 + 2n explicit features. QUADRATIC to ADDITIVE are
    called implicit. REMAINDER and NOISE enter only the covariance of readings.
    """

    def __init__(self, offsets: Matrix, variances: Vector, metric_root: Matrix) -> None:
        """`offsets` is (N, n), and M is `metric_root @ metric_root.T`."""
        self.offsets, self.variances = offsets, variances.copy()
        self._metric = metric_root @ metric_root.T
        self._metric_diagonal = np.einsum("ij,ij->i", metric_root, metric_root)
        transformed = offsets @ metric_root
        self._metric_offsets = transformed @ metric_root.T  # (N, n): M·t
        self._products = transformed @ transformed.T  # (N, N): t·M·t'
        self._squared_norms = self._products.diagonal().copy()
        self._splines = _spline(self._products, self._squared_norms[:, np.newaxis], self._squared_norms)
        self._units = np.sqrt(self._metric_diagonal)
        self._scaled = offsets * self._units  # (N, n)
        self._additives = _additive_splines(self._scaled) if variances[ADDITIVE] else 0 * self._splines
        self.data_features = self.features(offsets)

    @property
    def has_spare_points(self) -> bool:
        """Whether the data show more than a gradient."""
        count, size = self.offsets.shape
        return count >= size + LEARNING_SPARE_POINTS

    def data_covariance(self) -> tuple[Matrix, Vector]:
        """(N, N): (T3) and the centre's noise, which all differences share. And (N,): their nuggets."""
        covariance = self._polynomial(self._products)
        covariance += self.data_features @ self.data_features.T
        covariance += self.variances[SPLINE] * self._splines
        covariance += self.variances[ADDITIVE] * self._additives
        covariance += self.variances[NOISE]
        return covariance, self._nugget(self._squared_norms)

    def covariance_at(self, offset: Vector) -> tuple[Vector, float]:
        """Of a new reading at `offset`: (N,) with the data, and its own variance."""
        features, noise = self.features(offset[np.newaxis])[0], self.variances[NOISE]
        with_data = self.data_features @ features + self.implicit(offset[np.newaxis])[0] + noise
        squared_norm = offset @ self._metric @ offset
        variance = features @ features + self._polynomial(squared_norm) + self._nugget(squared_norm) + noise
        variance += 4 * self.variances[ADDITIVE] * (np.abs(offset * self._units) ** 3).sum()
        return with_data, variance + 4 * self.variances[SPLINE] * squared_norm**1.5

    def features(self, offsets: Matrix) -> Matrix:
        """(k, n) to (k, 1 + 2n): those of ISOTROPIC, SQUARES and CUBES, each times its deviation."""
        deviations, squares = np.sqrt(self.variances), offsets * offsets * self._metric_diagonal
        isotropic = deviations[ISOTROPIC] * self._squared_norms_of(offsets)
        cubes = squares * offsets * (deviations[CUBES] * self._units)
        return np.column_stack([isotropic, deviations[SQUARES] * squares, cubes])

    def implicit(self, offsets: Matrix) -> Matrix:
        """(k, n) to (k, N): QUADRATIC to ADDITIVE."""
        products = offsets @ self._metric_offsets.T
        splines = _spline(products, self._squared_norms_of(offsets)[:, np.newaxis], self._squared_norms)
        additives = np.array([_cubed_distances(each, self._scaled) for each in offsets * self._units])
        additives += _flattening(offsets * self._units, self._scaled)
        variances = self.variances
        return self._polynomial(products) + variances[SPLINE] * splines + variances[ADDITIVE] * additives

    # Derivatives by s of the sum over the data of weight · k(s, t). `coefficients` are those of the features
    # in that sum: `data_features.T @ weights`.

    def gradients(self, offset: Vector, weights: Matrix, coefficients: Matrix) -> tuple[Matrix, Matrix]:
        """For `weights` (N, p), two parts of (p, n) that add up: from s itself, and from each t."""
        variances = self.variances
        isotropic, squares, cubes = self._monomial_factors(coefficients)
        products, (norm, distances) = self._metric_offsets @ offset, self._distances(offset)
        spline = 3 * variances[SPLINE]
        along_data = products * (2 * variances[QUADRATIC] + 3 * variances[CUBIC] * products)
        along_data += spline * (np.sqrt(self._squared_norms) + norm - distances)
        radial = 2 * isotropic + spline * (distances - norm + products / norm) @ weights
        own = np.outer(radial, self._metric @ offset) + (2 * squares + 3 * cubes * offset) * offset
        s, t = offset * self._units, self._scaled
        additive = (s - t) * np.abs(s - t) + np.abs(s) * (2 * t - s) + np.abs(t) * t
        additive *= 3 * variances[ADDITIVE] * self._units
        return own, weights.T @ (self._metric_offsets * along_data[:, np.newaxis] + additive)

    def hessian(self, offset: Vector, weights: Vector, coefficients: Vector) -> tuple[Matrix, Vector]:
        """For `weights` (N,), two parts that add up: a matrix (n, n), and a diagonal (n,)."""
        variances, Mt, Ms = self.variances, self._metric_offsets, self._metric @ offset
        isotropic, squares, cubes = self._monomial_factors(coefficients)
        norm, distances = self._distances(offset)
        polynomial = 2 * variances[QUADRATIC] + 6 * variances[CUBIC] * (Mt @ offset)
        spline = 3 * variances[SPLINE] * weights
        over_distance = spline / (distances + SQRT_TINY)
        along_data = (Mt.T * (polynomial * weights + over_distance)) @ Mt
        cross = np.outer(Ms, over_distance @ Mt - Ms * (over_distance.sum() - spline.sum() / norm) / 2)
        radial = 2 * isotropic + spline @ (distances - norm)
        s, t = offset * self._units, self._scaled
        additive = weights @ (np.abs(s - t) - np.abs(s) + np.sign(s) * t) * self._metric_diagonal
        diagonal = 2 * squares + 6 * cubes * offset + 6 * variances[ADDITIVE] * additive
        return along_data - cross - cross.T + radial * self._metric, diagonal

    def variance_derivatives(self, offset: Vector) -> tuple[Vector, Matrix]:
        """Before any data: half the gradient (n,) of a reading's variance, and the gradient's covariance."""
        iso, squares, cubes, quadratic, cubic, spline, additive, remainder, _ = self.variances
        Ms, (norm, _) = self._metric @ offset, self._distances(offset)
        q, own = norm**2, offset**2 * self._metric_diagonal
        radial = 2 * (iso + quadratic) * q + 3 * cubic * q**2 + 6 * spline * norm + 4 * remainder * q**3
        separable = own * (2 * squares + 3 * cubes * own) + 6 * additive * np.sqrt(own)
        gradient = radial * Ms + self._metric_diagonal * offset * separable
        covariance = (2 * quadratic * q + 3 * cubic * q**2 + 6 * spline * norm) * self._metric
        along = 4 * iso + 2 * quadratic + 6 * cubic * q + 6 * spline / norm + 16 * remainder * q**2
        diagonal = self._metric_diagonal * (
            own * (4 * squares + 9 * cubes * own) + 12 * additive * np.sqrt(own)
        )
        return gradient, covariance + along * np.outer(Ms, Ms) + np.diag(diagonal)

    # For learning the variances

    def term_traces(self, matrix: Matrix) -> Vector:
        """The trace of a symmetric `matrix` (N, N) times each term's part of the data's covariance."""
        size, diagonal = len(self._metric), matrix.diagonal()
        by_feature = np.einsum("ij,ij->j", matrix @ self.data_features, self.data_features)
        weighted = matrix * self._products
        quadratic = np.vdot(weighted, self._products)
        weighted *= self._products
        cubic = np.vdot(weighted, self._products)
        splines = np.vdot(matrix, self._splines), np.vdot(matrix, self._additives)
        remainder, noise = diagonal @ self._squared_norms**4, diagonal.sum() + matrix.sum()
        others = self.variances[QUADRATIC:] * np.array([quadratic, cubic, *splines, remainder, noise])
        return np.append(np.add.reduceat(by_feature, [0, 1, 1 + size]), others)

    def typical_terms(self) -> Vector:
        """About how large each term is at the median distance of the data, for a variance of 1."""
        size, squared_norm = len(self._metric), float(np.median(self._squared_norms))
        degrees = np.array([2, 2, 3, 2, 3, 1.5, 1.5, 4, 0])
        return squared_norm**degrees / np.array([1, size, size**2, 1, 1, 1, size**0.5, 1, 1])

    def _polynomial(self, products: np.ndarray) -> np.ndarray:
        """QUADRATIC and CUBIC, from s·M·t. In place, as `products` may be large."""
        terms = products * self.variances[CUBIC]
        terms += self.variances[QUADRATIC]
        terms *= products
        terms *= products
        return terms

    def _nugget(self, squared_norms: np.ndarray) -> np.ndarray:
        return self.variances[REMAINDER] * squared_norms**4 + self.variances[NOISE]

    def _squared_norms_of(self, offsets: Matrix) -> Vector:
        return np.einsum("ij,ij->i", offsets @ self._metric, offsets)

    def _distances(self, offset: Vector) -> tuple[float, Vector]:
        """|s|, and (N,): |s - t|."""
        squared_norm = max(0.0, float(offset @ self._metric @ offset))
        squares = squared_norm + self._squared_norms - 2 * self._metric_offsets @ offset
        return squared_norm**0.5 + SQRT_TINY, np.sqrt(np.maximum(squares, 0))

    def _monomial_factors(self, coefficients: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """Of |s|², of each s_j² and of each s_j³: (1 + 2n, ...) to (...), (..., n) and (..., n)."""
        deviations, size, diagonal = np.sqrt(self.variances), len(self._metric), self._metric_diagonal
        squares, cubes = coefficients[1 : 1 + size].T, coefficients[1 + size :].T
        return (
            deviations[ISOTROPIC] * coefficients[0],
            deviations[SQUARES] * diagonal * squares,
            deviations[CUBES] * diagonal**1.5 * cubes,
        )


def _spline(products: Matrix, s_squared: Matrix, t_squared: Vector) -> Matrix:
    """|s - t|³ + 3 (|s| + |t|) s·M·t - |s|³ - |t|³, from (k, N), (k, 1) and (N,), with few large arrays."""
    s_norms, t_norms = np.sqrt(np.maximum(s_squared, 0)), np.sqrt(t_squared)
    work = s_squared + t_squared
    work -= products
    work -= products
    splines = np.sqrt(np.abs(work, out=work))
    splines *= work
    np.add(3 * s_norms, 3 * t_norms, out=work)
    work *= products
    splines += work
    splines -= s_squared * s_norms
    splines -= t_squared * t_norms
    return splines


def _additive_splines(t: Matrix) -> Matrix:
    """(N, n) to (N, N): the sum of `_spline` over single variables."""
    count = len(t)
    lower, rows = np.zeros((count, count)), max(1, CACHED_NUMBERS // t.size)
    for first in range(0, count, rows):
        last = first + rows
        lower[first:last, :last] = _cubed_distances(t[first:last, np.newaxis], t[:last])
    return np.maximum(lower, lower.T) + _flattening(t, t)


def _cubed_distances(s: np.ndarray, t: Matrix) -> np.ndarray:
    """The sum of |s_j - t_j|³ over the last axis."""
    distances = s - t
    np.abs(distances, out=distances)
    return np.asarray(np.einsum("...j,...j->...", distances * distances, distances))


def _flattening(s: Matrix, t: Matrix) -> Matrix:
    """(k, N): what takes the value and the gradient at the centre out of `_cubed_distances`."""
    s_squares, t_squares = s * np.abs(s), t * np.abs(t)
    cubes = (s * s_squares).sum(axis=1, keepdims=True) + (t * t_squares).sum(axis=1)
    return np.asarray(3 * (s_squares @ t.T + s @ t_squares.T) - cubes)
