"""Write a commented study and a small simulator, which run as they are.

Never overwrites a file.
"""

from __future__ import annotations

import argparse
import os
import shlex
from pathlib import Path

from ...errors import InputError

_STARTER = Path(__file__).parent.parent / "starter"


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "path",
        type=Path,
        nargs="?",
        default=Path(),
        metavar="PATH",
        help="a folder, or the name of the study file if it ends in .toml (default: here)",
    )


def execute(args: argparse.Namespace) -> int:
    study = args.path if args.path.suffix.lower() == ".toml" else args.path / "study.toml"
    script = study.with_name("simulator.py")
    checkpoint = study.with_suffix(".db")
    sources = {study: _STARTER / "study.toml", script: _STARTER / script.name}
    for path in (*sources, checkpoint):
        if os.path.lexists(path):
            raise InputError(
                f"{path} exists, so nothing was written. Give another folder: seadecc init FOLDER"
            )
    study.parent.mkdir(parents=True, exist_ok=True)
    for path, source in sources.items():
        with path.open("xb") as file:
            file.write(source.read_bytes())
    quoted = shlex.quote(str(study))
    print(f"Wrote {study} and {script}. Next:\n  seadecc check {quoted}\n  seadecc run {quoted}")
    return 0
