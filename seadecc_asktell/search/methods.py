"""The methods by name. Each is a package with `start_search` and `start_grouping`."""

from __future__ import annotations

from collections.abc import Mapping
from importlib import import_module
from types import ModuleType

from ..errors import InputError
from .contract import Grouping, Search, Space

METHODS = ("adaptive", "paper")
# How many of its latest points are never paid for again. The published method's costs include its repeats.
MEMORY = {"adaptive": 5000}


def start_search(method: str, space: Space, seed: int, options: Mapping[str, object]) -> Search:
    return _package(method).start_search(space, seed, options)


def start_grouping(
    method: str, space: Space, seed: int, max_size: int | None, options: Mapping[str, object]
) -> Grouping:
    return _package(method).start_grouping(space, seed, max_size, options)


def _package(method: str) -> ModuleType:
    if method not in METHODS:
        raise InputError(f"Unknown method {method!r}. Choose one of: {', '.join(METHODS)}.")
    return import_module(f".{method}", __package__)
