"""The trials handed out since the last commit, packed into one blob of fixed size.

Overwriting a blob in place changes no structure of the file, so it needs no wait for the disk: a killed
process loses nothing, and a power cut can lose these unanswered trials but harm nothing else.
"""

from __future__ import annotations

import json
import struct
import zlib
from collections.abc import Sequence
from typing import Any, NamedTuple

from .rows import TrialRow

_HEADER = struct.Struct("<3I")  # the checksum and length of what follows, and the length of its JSON part


class Latest(NamedTuple):
    progress: dict[str, Any]
    recent: dict[int, TrialRow]  # counted in `progress`, but not yet in the table of trials


def capacity(dimension: int) -> int:
    """Room for any one trial, or several small ones."""
    return 16 * dimension + 2000


def pack(rows: Sequence[TrialRow], progress: dict[str, Any]) -> bytes:
    listing = [[*row[:-2], len(row.lasting), len(row.own)] for row in rows]
    text = json.dumps([progress, listing]).encode()
    body = b"".join([text, *(row.lasting + row.own for row in rows)])
    return _HEADER.pack(zlib.crc32(body), len(body), len(text)) + body


def unpack(blob: bytes, committed: dict[str, Any]) -> Latest:
    """Just the `committed` progress, if the blob is torn or older than that."""
    nothing = Latest(committed, {})
    checksum, length, offset = _HEADER.unpack(blob[: _HEADER.size].ljust(_HEADER.size))
    body = blob[_HEADER.size :][:length]
    try:
        progress, listing = json.loads(body[:offset])
    except (ValueError, TypeError):
        return nothing
    if zlib.crc32(body) != checksum or progress["step"] - len(listing) != committed["step"]:
        return nothing
    rows = []
    for *fields, lasting, own in listing:
        middle = offset + lasting
        rows.append(TrialRow._make([*fields, body[offset:middle], body[middle : middle + own]]))
        offset = middle + own
    return Latest(progress, {row.id: row for row in rows})
