"""The CEC2013 large-scale suite (Li, Tang, Omidvar, Yang and Qin): fifteen functions to minimise."""

from __future__ import annotations

import numbers
import os

from ..errors import InputError
from .download import fetch
from .function import Problem
from .generated import MAX_DIMENSION, MIN_DIMENSION, generate_instance
from .official import read_instance
from .suite import FORMS

__all__ = ["Problem", "fetch", "problem"]


def problem(
    n: int,
    *,
    instance: int | None = None,
    dimension: int | None = None,
    data_dir: str | os.PathLike[str] | None = None,
) -> Problem:
    """Function `n` of the suite, from 1 to 15.

    With `instance` (a seed), it is generated at any `dimension` and needs no data. Without, it is the
    official function, read from `data_dir` or from the cache that `fetch` fills. A `dimension` other than
    the official one implies `instance=0`.
    """
    n = _whole("The CEC2013 function number", n, 1, len(FORMS))
    form = FORMS[n]
    if dimension is None:
        dimension = form.dimension
    dimension = _whole("The dimension", dimension, MIN_DIMENSION, MAX_DIMENSION)
    if instance is None and dimension == form.dimension:
        return Problem(f"f{n}", form, read_instance(n, data_dir))
    if data_dir is not None:
        raise InputError(
            "A generated instance reads no data. Give either data_dir, or instance and dimension."
        )
    seed = 0 if instance is None else _whole("The instance", instance, 0, 2**63 - 1)
    return Problem(f"f{n} instance {seed}", form, generate_instance(n, seed, dimension))


def _whole(what: str, value: object, low: int, high: int) -> int:
    if isinstance(value, bool) or not isinstance(value, numbers.Integral) or not low <= int(value) <= high:
        raise InputError(f"{what} is {value!r}. Give a whole number from {low} to {high}.")
    return int(value)
