"""SEADE's two models. Each predicts values at `candidates` from `points` and their `targets` in [0, 1]."""

from __future__ import annotations

import functools
import importlib
import importlib.util
import sys
import warnings
from typing import Any

import numpy as np

from ..contract import Vector

_LENGTH_SCALES = np.geomspace(0.25, 32, 8)  # in units of the points' radius
_NUGGET = 1e-8


def predict_globally(points: Vector, targets: Vector, candidates: Vector) -> Vector:
    """A general regression neural network, with its bandwidth by Scott's rule."""
    points, candidates = _standardised(points, candidates)
    count, dimension = points.shape
    model = _grnn_class()(sigma=count ** (-1 / (dimension + 4)), calibration="None")
    # errstate also undoes fit's change to NumPy's error handling.
    with np.errstate(all="ignore"), _without_input_checks():
        # Where every kernel underflows, pyGRNN predicts 0. The shift makes that the worst value.
        return model.fit(points, targets - 1).predict(candidates) + 1


def predict_locally(points: Vector, targets: Vector, candidates: Vector) -> Vector:
    """A Gaussian process with a constant times RBF kernel."""
    from sklearn.gaussian_process import GaussianProcessRegressor
    from sklearn.gaussian_process.kernels import RBF, ConstantKernel

    points, candidates = _standardised(points, candidates)
    with np.errstate(all="ignore"), _without_input_checks():
        variance, length = _likeliest_kernel(points, targets)
        kernel = ConstantKernel(variance, "fixed") * RBF(length, "fixed")
        model = GaussianProcessRegressor(kernel, alpha=_NUGGET * variance, optimizer=None)
        return model.fit(points, targets).predict(candidates)


def _likeliest_kernel(points: Vector, targets: Vector) -> tuple[float, float]:
    """Maximum likelihood over a grid of lengths, far cheaper than scikit-learn's gradient search."""
    from scipy.spatial.distance import cdist

    count = len(points)
    exponents = cdist(points, points, "sqeuclidean") / (-2 * _LENGTH_SCALES[:, None, None] ** 2)
    factors = np.linalg.cholesky(np.exp(exponents) + _NUGGET * np.eye(count))
    whitened = np.linalg.solve(factors, targets[None, :, None])
    variances = np.maximum((whitened**2).mean(axis=(1, 2)), _NUGGET)
    costs = count * np.log(variances) + 2 * np.log(factors.diagonal(axis1=1, axis2=2)).sum(axis=1)
    best = costs.argmin()
    return float(variances[best]), float(_LENGTH_SCALES[best])


def _standardised(points: Vector, candidates: Vector) -> tuple[Vector, Vector]:
    """Both in units of the points' root-mean-square distance from their centre."""
    radius = float(np.sqrt(points.var(axis=0).sum())) or 1.0
    return points / radius, candidates / radius


def _without_input_checks() -> Any:
    import sklearn

    return sklearn.config_context(assume_finite=True, skip_parameter_validation=True)


@functools.cache
def _grnn_class() -> Any:
    """pyGRNN's estimator, without the plotting libraries that the package's `__init__` imports."""
    if "pyGRNN" not in sys.modules and (spec := importlib.util.find_spec("pyGRNN")):
        package = sys.modules["pyGRNN"] = importlib.util.module_from_spec(spec)

        def selector(name: str) -> Any:
            """The rest of the package still works, for a program that uses it too."""
            if not name.endswith("_selector"):
                raise AttributeError(f"module 'pyGRNN' has no attribute {name!r}")
            return getattr(importlib.import_module("pyGRNN.feature_selection"), name)

        with warnings.catch_warnings():
            warnings.simplefilter("ignore", SyntaxWarning)
            estimator = importlib.import_module("pyGRNN.GRNN").GRNN
        vars(package).update(GRNN=estimator, __getattr__=selector)
    return importlib.import_module("pyGRNN").GRNN
