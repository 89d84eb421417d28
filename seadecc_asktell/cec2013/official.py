"""Finds and reads the official data files."""

from __future__ import annotations

import os
import sys
from pathlib import Path

import numpy as np

from ..errors import InputError
from .bases import Vector
from .suite import BLOCK_SIZES, FORMS, OVERLAP, Instance, Layout

FOLDER_VARIABLE = "SEADECC_CEC2013_DIR"
_REMEDY = "Run `seadecc cec2013 fetch` to get the official data"
_SEPARATORS = str.maketrans(',;"', "   ")


def cache_folder() -> Path:
    if chosen := os.environ.get(FOLDER_VARIABLE):
        return Path(chosen).expanduser()
    if sys.platform == "win32":
        root = Path(os.environ.get("LOCALAPPDATA") or Path.home() / "AppData" / "Local")
    elif sys.platform == "darwin":
        root = Path.home() / "Library" / "Caches"
    else:
        root = Path(os.environ.get("XDG_CACHE_HOME") or Path.home() / ".cache")
    return root / "seadecc" / "cec2013"


def file_names(n: int) -> list[str]:
    parts = [] if FORMS[n].layout is Layout.WHOLE else ["p", "s", "w", *(f"R{size}" for size in BLOCK_SIZES)]
    return [f"F{n}-{part}.txt" for part in ("xopt", *parts)]


def data_folder(folder: Path) -> Path:
    """`folder`, or the place of the data inside it if it is the unpacked source package."""
    for inside in ("cdatafiles", "cec2013lsgo/cdatafiles"):
        if (folder / inside).is_dir():
            return folder / inside
    return folder


def read_instance(n: int, data_dir: str | os.PathLike[str] | None) -> Instance:
    folder = data_folder(cache_folder() if data_dir is None else Path(data_dir).expanduser())
    form = FORMS[n]

    def read(part: str, count: int | None = None) -> Vector:
        return _read_numbers(folder / f"F{n}-{part}.txt", count)

    if form.layout is Layout.WHOLE:
        return Instance(read("xopt", form.dimension), np.arange(form.dimension))
    sizes = read("s")
    overlap = OVERLAP if form.overlaps else 0
    covered = sizes.sum() - overlap * (len(sizes) - 1)
    fits = 0 < covered < form.dimension if form.layout is Layout.PARTIAL else covered == form.dimension
    if not fits or not np.isin(sizes, BLOCK_SIZES).all():
        raise _damaged(folder / f"F{n}-s.txt", "these are not the function's block sizes")
    order = read("p", form.dimension) - 1
    if not np.array_equal(np.sort(order), np.arange(form.dimension)):
        raise _damaged(folder / f"F{n}-p.txt", f"it is not a permutation of 1 to {form.dimension}")
    return Instance(
        shift=read("xopt", int(sizes.sum()) if form.layout is Layout.CONFLICTING else form.dimension),
        order=order.astype(np.intp),
        sizes=[int(size) for size in sizes],
        weights=read("w", len(sizes)).tolist(),
        rotations={size: read(f"R{size}", size * size).reshape(size, size) for size in BLOCK_SIZES},
        overlap=overlap,
    )


def _read_numbers(path: Path, count: int | None) -> Vector:
    try:
        raw = path.read_bytes()
    except OSError as error:
        raise InputError(
            f"Cannot read the CEC2013 data file {path}: {error.strerror}. {_REMEDY}, "
            "or give an instance number for a generated function, which needs none."
        ) from error
    try:
        text = raw.decode("utf-16" if raw.startswith((b"\xff\xfe", b"\xfe\xff")) else "utf-8-sig")
        numbers = np.array(text.translate(_SEPARATORS).split(), dtype=np.float64)
    except ValueError as error:
        raise _damaged(path, "it holds something other than numbers") from error
    if count is not None and len(numbers) != count:
        raise _damaged(path, f"it holds {len(numbers)} numbers instead of {count}")
    if not np.isfinite(numbers).all():
        raise _damaged(path, "it holds a number that is not finite")
    return numbers


def _damaged(path: Path, why: str) -> InputError:
    return InputError(f"The CEC2013 data file {path} is damaged: {why}. {_REMEDY}.")
