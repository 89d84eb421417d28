"""The two kinds of event in a run. Each has a `step`: its place in the order of all events."""

from __future__ import annotations

import math
import struct
import zlib
from typing import NamedTuple

ADDED = "added"  # the stage of a point that was evaluated elsewhere

_TRIAL_NUMBERS = struct.Struct("<4qdq")
_RESULT_NUMBERS = struct.Struct("<2q3d")


class TrialRow(NamedTuple):
    """A point was handed out, or added. `store.points` explains the last three fields."""

    id: int
    step: int
    remaining: int  # the budget that was not yet handed out
    group: int
    asked: float
    stage: str
    base: int | None
    lasting: bytes
    own: bytes

    def checksum(self) -> int:
        trial_id, step, remaining, group, asked, stage, base, lasting, own = self
        numbers = _TRIAL_NUMBERS.pack(trial_id, step, remaining, group, asked, -1 if base is None else base)
        return zlib.crc32(numbers + stage.encode() + lasting + own)


class ResultRow(NamedTuple):
    """A trial was answered. `value` is None when it failed."""

    id: int
    step: int
    value: float | None
    started: float | None
    finished: float
    packed_constraints: bytes
    reason: str | None
    worker: str | None

    @property
    def status(self) -> str:
        return "failed" if self.value is None else "ok"

    @property
    def constraints(self) -> tuple[float, ...]:
        packed = self.packed_constraints
        return struct.unpack(f"<{len(packed) // 8}d", packed) if packed else ()

    def checksum(self) -> int:
        value = math.inf if self.value is None else self.value
        started = math.inf if self.started is None else self.started
        numbers = _RESULT_NUMBERS.pack(self.id, self.step, value, started, self.finished)
        texts = f"{self.reason or ''}\n{self.worker or ''}"
        return zlib.crc32(numbers + self.packed_constraints + texts.encode())


def pack_constraints(constraints: tuple[float, ...]) -> bytes:
    return struct.pack(f"<{len(constraints)}d", *constraints) if constraints else b""
