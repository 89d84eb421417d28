"""How each of the fifteen functions is put together, and the data that makes one instance of it."""

from __future__ import annotations

from dataclasses import dataclass, field
from enum import Enum, auto

import numpy as np
from numpy.typing import NDArray

from .bases import Ackley, Base, Elliptic, Rastrigin, Rosenbrock, Schwefel, Sphere

BLOCK_SIZES = (25, 50, 100)
OVERLAP = 5


class Layout(Enum):
    WHOLE = auto()  # one unrotated base of all variables
    PARTIAL = auto()  # rotated blocks, and a separable rest
    BLOCKS = auto()  # rotated blocks only
    OVERLAPPING = auto()  # neighbouring blocks share variables
    CONFLICTING = auto()  # and disagree about where those should be


@dataclass(frozen=True)
class Form:
    base: type[Base]
    bound: float
    layout: Layout
    rest: type[Base] | None = None  # the base of the variables outside the blocks, if another one

    @property
    def overlaps(self) -> bool:
        return self.layout in (Layout.OVERLAPPING, Layout.CONFLICTING)

    @property
    def dimension(self) -> int:
        """That of the official instance."""
        return 905 if self.overlaps else 1000


FORMS = {
    1: Form(Elliptic, 100, Layout.WHOLE),
    2: Form(Rastrigin, 5, Layout.WHOLE),
    3: Form(Ackley, 32, Layout.WHOLE),
    4: Form(Elliptic, 100, Layout.PARTIAL),
    5: Form(Rastrigin, 5, Layout.PARTIAL),
    6: Form(Ackley, 32, Layout.PARTIAL),
    7: Form(Schwefel, 100, Layout.PARTIAL, rest=Sphere),
    8: Form(Elliptic, 100, Layout.BLOCKS),
    9: Form(Rastrigin, 5, Layout.BLOCKS),
    10: Form(Ackley, 32, Layout.BLOCKS),
    11: Form(Schwefel, 100, Layout.BLOCKS),
    12: Form(Rosenbrock, 100, Layout.WHOLE),
    13: Form(Schwefel, 100, Layout.OVERLAPPING),
    14: Form(Schwefel, 100, Layout.CONFLICTING),
    15: Form(Schwefel, 100, Layout.WHOLE),
}


@dataclass(frozen=True, eq=False)
class Instance:
    shift: NDArray[np.float64]  # by variable; by block entry when the layout is CONFLICTING
    order: NDArray[np.intp]  # the blocks take their variables from the front, the rest keeps what is left
    sizes: list[int] = field(default_factory=list)
    weights: list[float] = field(default_factory=list)
    rotations: dict[int, NDArray[np.float64]] = field(default_factory=dict)  # by block size
    overlap: int = 0
