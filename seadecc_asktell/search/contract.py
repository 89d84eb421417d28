"""What a search method is given, and what it must offer."""

from __future__ import annotations

import math
from dataclasses import dataclass
from typing import Protocol, TypeVar, dataclass_transform

import numpy as np
from numpy.typing import NDArray

Vector = NDArray[np.float64]
Indices = NDArray[np.intp]

STATE_CLASSES: dict[str, type] = {}
_Class = TypeVar("_Class", bound=type)


@dataclass_transform(eq_default=False)
def state(cls: _Class) -> _Class:
    """Make a class a dataclass that a snapshot may hold.

    Fields hold plain data: None, booleans, numbers, text, bytes, lists, tuples, dicts, numeric arrays,
    NumPy generators and other state classes. Two fields may refer to the same object, but not to
    overlapping views of one array. A snapshot restores the fields without calling `__init__`.
    """
    STATE_CLASSES[f"{cls.__module__.removeprefix(f'{__package__}.')}.{cls.__name__}"] = cls
    dataclass(eq=False)(cls)
    return cls


@state
class Space:
    """The free variables, in the user's units: `lower < upper` everywhere."""

    lower: Vector
    upper: Vector
    start: Vector  # the user's x0, else the centre; whole where `integer`
    integer: NDArray[np.bool_]
    groups: list[list[int]] | None = None  # given by the user: they cover every variable and may overlap

    @property
    def size(self) -> int:
        return len(self.lower)


@state
class Outcome:
    """One evaluation as a search sees it: always to be minimised, and NaN when it failed."""

    value: float
    constraints: tuple[float, ...] = ()

    @property
    def failed(self) -> bool:
        return math.isnan(self.value)

    @property
    def violation(self) -> float:
        return sum(c for c in self.constraints if c > 0)


@state
class Proposal:
    """A point to evaluate. The receiver does not change `x`."""

    x: Vector
    stage: str  # "start", "grouping" or "search"
    group: int = -1  # the index, in `groups`, of the group being searched; -1 for none


class Grouping(Protocol):
    """Finds which variables interact. `groups` is None until it has finished."""

    def propose(self, key: int) -> Vector | None: ...

    def observe(self, key: int, value: float) -> None: ...

    @property
    def groups(self) -> list[list[int]] | None: ...


class Search(Protocol):
    """A whole method. The same calls in the same order give the same points."""

    def propose(self, key: int, remaining: int) -> Proposal | None:
        """The next point, filed under a new `key`; None only while it waits for a result.

        `remaining` counts the evaluations that may still be handed out, this one included. It grows
        when the user raises the budget. A call that returns None changes no state.
        """

    def observe(self, key: int, outcome: Outcome) -> None:
        """Take the result of a proposal: once each, in any order."""

    def adopt(self, x: Vector, outcome: Outcome) -> None:
        """Learn from a point that this search did not propose."""

    def take_notes(self) -> list[str]:
        """Warnings for the user that have come up since the last call."""

    @property
    def groups(self) -> list[list[int]] | None: ...
