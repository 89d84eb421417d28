"""What the user chose for a run."""

from __future__ import annotations

from dataclasses import dataclass, field
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ..text.titles import numbered_constraints

Vector = NDArray[np.float64]


@dataclass(frozen=True, eq=False)
class Settings:
    names: list[str]
    lower: Vector
    upper: Vector
    start: Vector
    integers: list[int]
    groups: list[list[int]] | None  # as given by the user
    maximize: bool
    method: str
    method_options: dict[str, Any]
    seed: int
    budget: int
    target: float | None
    study_id: str
    constraint_names: list[str] = field(default_factory=list)  # empty when they have none

    def constraint_titles(self, count: int) -> list[str]:
        return self.constraint_names or numbered_constraints(count)

    def to_plain(self) -> dict[str, Any]:
        return {name: v.tolist() if isinstance(v, np.ndarray) else v for name, v in vars(self).items()}

    @classmethod
    def from_plain(cls, plain: dict[str, Any]) -> Settings:
        vectors: dict[str, Any] = {
            name: np.array(plain[name], dtype=float) for name in ("lower", "upper", "start")
        }
        return cls(**(plain | vectors))
