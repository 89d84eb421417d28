"""Turns a user's `method_options` into a method's settings."""

from __future__ import annotations

import dataclasses
import math
import numbers
from collections.abc import Mapping
from typing import Any, TypeVar

from ..errors import InputError
from ..text.spelling import suggestion

_Settings = TypeVar("_Settings")


def read_options(defaults: _Settings, options: Mapping[str, object]) -> _Settings:
    """A copy of the dataclass `defaults` with `options` filled in. Each must be of its default's kind."""
    known: dict[str, Any] = vars(defaults)
    changes: dict[str, Any] = {}
    for name, value in options.items():
        if name not in known:
            raise InputError(f"Unknown method option {name!r}. {suggestion(str(name), known)}")
        changes[name] = _checked(name, value, known[name])
    return dataclasses.replace(defaults, **changes)  # type: ignore[type-var]


def _checked(name: str, value: Any, default: object) -> object:
    is_real = isinstance(value, numbers.Real) and not isinstance(value, bool)
    is_number = is_real and 0 <= value < math.inf
    if isinstance(default, bool):
        fits, kind = isinstance(value, bool), "true or false"
    elif isinstance(default, int):
        fits, kind = is_number and value == int(value), "a whole number, 0 or more"
    elif isinstance(default, float):
        fits, kind = is_number, "a finite number, 0 or more"
    else:
        fits, kind = isinstance(value, str), "text"
    if not fits:
        raise InputError(f"The method option {name!r} is {value!r}. Give {kind}.")
    return type(default)(value)  # type: ignore[call-arg]
