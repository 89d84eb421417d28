"""The convex objective of one quadratic programme (T17), in the unknowns of an `Expansion`."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from ....contract import Matrix, Vector
from ...measurement.constants import TINY
from .. import constants as const


class QuadraticObjective(NamedTuple):
    """Divided by `unit`, so that the solver sees numbers of about 1."""

    hessian: Matrix  # (unknowns, unknowns), or (unknowns,) for a diagonal
    gradient: Vector  # (unknowns,)
    unit: float


def dense_objective(
    hessian: Matrix, gradient: Vector, size: int, regularisation: float, fallback_unit: float
) -> QuadraticObjective:
    """From the Lagrangian's `hessian`, which is overwritten. The first `size` unknowns are the step."""
    curved = slice(None if hessian[size:].any() else size)  # epigraph variables are mostly linear
    hessian[curved, curved] = _convexified(hessian[curved, curved])
    hessian[range(size), range(size)] += regularisation
    curvature = const.CURVATURE_IN_SCALE * hessian.trace() / size
    unit = float(np.linalg.norm(gradient) + curvature) or fallback_unit
    hessian /= unit
    hessian[range(size), range(size)] += const.QP_RIDGE
    return QuadraticObjective(hessian, gradient / unit, unit)


def diagonal_objective(
    curvatures: Vector, gradient: Vector, regularisation: float, fallback_unit: float
) -> QuadraticObjective:
    """The same from only the diagonal (n,) of the Hessian."""
    padding = (0, len(gradient) - len(curvatures))
    curvatures = _positive(curvatures) + regularisation
    unit = float(np.linalg.norm(gradient) + const.CURVATURE_IN_SCALE * curvatures.mean()) or fallback_unit
    return QuadraticObjective(np.pad(curvatures / unit + const.QP_RIDGE, padding), gradient / unit, unit)


def restoration_objective(travelled: Vector, unknowns: int) -> QuadraticObjective:
    """(T20): half the squared length of a step, of which `travelled` (n,) is already made."""
    padding = (0, unknowns - len(travelled))
    return QuadraticObjective(np.pad(np.ones_like(travelled), padding), np.pad(travelled, padding), 1.0)


def _positive(curvatures: Vector) -> Vector:
    return np.where(curvatures > 0, curvatures, -const.NEGATIVE_CURVATURE * curvatures)


def _convexified(hessian: Matrix) -> Matrix:
    if not np.isfinite(hessian).all():
        return 0 * np.nan_to_num(hessian)
    if len(hessian) > const.MAX_EIGEN_VARIABLES:
        return _with_raised_diagonal(hessian)
    eigenvalues, eigenvectors = np.linalg.eigh(hessian)
    return (eigenvectors * _positive(eigenvalues)) @ eigenvectors.T


def _with_raised_diagonal(hessian: Matrix) -> Matrix:
    """In place, until it is positive definite. This keeps a large matrix sparse."""
    from scipy.linalg import lapack

    off_diagonal = np.abs(hessian).sum(axis=1) - np.abs(hessian.diagonal())
    diagonal = _positive(hessian.diagonal()) + TINY
    for shift in const.DIAGONAL_SHIFTS:
        np.fill_diagonal(hessian, diagonal + shift * off_diagonal)
        if not off_diagonal.any() or not lapack.dpotrf(hessian, lower=1)[1]:
            break
    return hessian
