"""The argument of the commands that only read a run."""

from __future__ import annotations

import argparse
from pathlib import Path
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from ..store.reader import RunReader


def add_run_argument(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("run", type=Path, metavar="RUN.db", help="the checkpoint, or the study file")


def open_run(path: Path) -> RunReader:
    from ..store.reader import RunReader

    if path.suffix.lower() != ".toml":
        return RunReader(path)
    from .study import load_study

    return RunReader(load_study(path).checkpoint)
