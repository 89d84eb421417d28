"""The search distribution of CMA-ES, with mirrored sampling (C9) and active updates (C10).

A step is `sigma * D * (M @ z)`. Updating M itself, as in Beyer and Sendhoff's MA-ES, needs no
eigendecomposition. If n is too large for M, the diagonal D is learnt instead. Its update and the learning
rates are those of Akimoto and Hansen's dd-CMA.
A generation has the steps of `z`, (pairs, n), and then their mirror images.
"""

from __future__ import annotations

import math

import numpy as np

from ....contract import Matrix, Vector, state
from ...measurement.constants import TINY
from .. import constants as const


@state
class SearchDistribution:
    mean: Vector  # (n,)
    sigma: float
    D: Vector  # (n,)
    M: Matrix | None  # (n, n); None for the identity, if n is large
    # The evolution paths of sigma, and of M or else D, each (n,):
    p_sigma: Vector
    p_c: Vector
    undrawn: Matrix  # (k, n): the rest of an orthogonal sample of z

    @classmethod
    def about(cls, mean: Vector, sigma: float) -> SearchDistribution:
        n = len(mean)
        M = np.eye(n) if n <= const.CMA_MAX_FULL else None
        return cls(mean.copy(), sigma, np.ones(n), M, np.zeros(n), np.zeros(n), np.zeros((0, n)))

    @property
    def uses_csa(self) -> bool:
        """Whether sigma follows its path (cumulative step-size adaptation), or `adapt_sigma_by_ratio`."""
        return len(self.mean) <= const.CMA_MAX_CSA

    def draw(self, pairs: int, rng: np.random.Generator) -> Matrix:
        """Standard normal z, (pairs, n). Unless n is large, they come in orthogonal sets of n."""
        n = len(self.mean)
        if self.M is None:
            return rng.standard_normal((pairs, n))
        while len(self.undrawn) < pairs:
            normal = rng.standard_normal((n, n))
            orthogonal = np.linalg.qr(normal)[0] * np.linalg.norm(normal, axis=0)
            self.undrawn = np.concatenate([self.undrawn, orthogonal.T])
        z, self.undrawn = self.undrawn[:pairs].copy(), self.undrawn[pairs:].copy()
        return z

    def narrow_to(self, deviation: float) -> None:
        """Cap the root mean square of the variables' standard deviations."""
        self.sigma *= min(1.0, deviation / (math.sqrt(np.mean(self.deviations() ** 2)) + TINY))

    def steps(self, z: Matrix) -> Matrix:
        return (z if self.M is None else z @ self.M.T) * (self.sigma * self.D)

    def deviations(self) -> Vector:
        """The standard deviation of each variable."""
        lengths = 1.0 if self.M is None else np.sqrt(np.einsum("ij,ij->i", self.M, self.M))
        return self.sigma * self.D * lengths

    def update(
        self, z: Matrix, steps: Matrix, ranks: Vector, freshness: float, slopes: Vector | None
    ) -> Vector:
        """Learn from `ranks`, (2 pairs,), which start at 0. Returns each step's weight in the mean's move.

        A `freshness` below 1 slows both the mean and sigma.
        `slopes`, (pairs,), are the differences within the pairs, if the mean is to follow those instead.
        """
        pairs, n = z.shape
        w = math.log(pairs + 0.5) - np.log1p(ranks)
        positive, negative = np.maximum(w, 0), np.minimum(w, 0)
        if not positive.any() or not negative.any():
            return np.zeros(pairs)
        positive, negative = positive / positive.sum(), negative / -negative.sum()
        mu_eff = 1 / (positive @ positive)
        v = positive[:pairs] - positive[pairs:]
        if slopes is not None:  # they cancel the curvature, and put the worse half to use as well
            v = -slopes * math.sqrt(v @ v) / (math.hypot(*slopes) + TINY)
        self.mean = self.mean + freshness * (v @ steps)

        mu_mirrored = mu_eff / (1 - const.CMA_MIRROR_CORRECTION * (mu_eff - 1) / (2 * pairs - 1))
        z_w = v @ z * math.sqrt(mu_mirrored)  # about standard normal, if the ranks are random
        # A mirror image has the same outer product. Negative weights act on z scaled to the length sqrt(n).
        w_pairs = positive[:pairs] + positive[pairs:]
        w_pairs += (negative[:pairs] + negative[pairs:]) * n / (z * z).sum(axis=1)
        if self.uses_csa:
            self._adapt_sigma_by_path(z_w, mu_eff, freshness)
        if self.M is not None:
            self.M = self._adapted_matrix(self.M, z, z_w, w_pairs, mu_eff)
        else:  # under M, z would not be along the variables that D scales
            self._adapt_diagonal(z, z_w, w_pairs, mu_eff)
        self.D *= np.minimum(1, const.CMA_MAX_DEVIATION / np.maximum(self.deviations(), TINY))
        return freshness * v

    def adapt_sigma_by_ratio(self, achieved: float, predicted: float, weight: float) -> None:
        """Ours: steps grow if the mean's move achieved much of the gain that a linear model predicted."""
        if not self.uses_csa and predicted > 0:
            excess = min(1.0, max(-1.0, achieved / predicted - const.CMA_TARGET_RATIO))
            self.sigma *= math.exp(const.CMA_RATIO_RATE * weight * excess)

    def _adapt_sigma_by_path(self, z_w: Vector, mu_eff: float, freshness: float) -> None:
        n = len(z_w)
        c_sigma = (mu_eff + 2) / (n + mu_eff + 5)
        d_sigma = 1 + c_sigma
        self.p_sigma = _cumulate(self.p_sigma, z_w, c_sigma)
        excess = math.sqrt(self.p_sigma @ self.p_sigma / (n - 0.5)) - 1  # E|N(0, I)| is about sqrt(n - 1/2)
        self.sigma *= math.exp(min(const.CMA_MAX_LOG_GROWTH, freshness * c_sigma / d_sigma * excess))

    def _adapted_matrix(self, M: Matrix, z: Matrix, z_w: Vector, w_pairs: Vector, mu_eff: float) -> Matrix:
        pairs, n = z.shape
        c_1, c_mu, c_c = _learning_rates(n * (n + 1) / 2, n, mu_eff, 2 * pairs)
        c_mu = min(const.CMA_RANK_MU_BOOST * c_mu, const.CMA_MAX_RANK_MU)
        self.p_c = _cumulate(self.p_c, z_w, c_c)
        rank_one = c_1 * (np.outer(M @ self.p_c, self.p_c) - M)
        rank_mu = (M @ z.T * (c_mu * w_pairs)) @ z
        return M + 0.5 * (rank_one + rank_mu)

    def _adapt_diagonal(self, z: Matrix, z_w: Vector, w_pairs: Vector, mu_eff: float) -> None:
        pairs, n = z.shape
        c_1, c_mu, c_c = _learning_rates(n, n, mu_eff, 2 * pairs)
        self.p_c = _cumulate(self.p_c, z_w, c_c)
        self.D = self.D * np.exp(0.5 * (c_mu * (w_pairs @ (z * z)) + c_1 * (self.p_c * self.p_c - 1)))


def _cumulate(path: Vector, z_w: Vector, c: float) -> Vector:
    return (1 - c) * path + math.sqrt(c * (2 - c)) * z_w


def _learning_rates(freedoms: float, n: int, mu_eff: float, population: int) -> tuple[float, float, float]:
    """c_1, c_mu and c_c of dd-CMA, for a matrix with so many degrees of freedom."""
    c_1 = 1 / (2 * (freedoms / n + 1) * (n + 1) ** 0.75 + mu_eff / 2)
    c_mu = min(1 - c_1, (mu_eff + 1 / mu_eff - 2 + 0.5 * population / (population + 5)) * c_1)
    return c_1, c_mu, math.sqrt(mu_eff * c_1) / 2
