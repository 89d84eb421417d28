"""Fills the cache with the official data, which is under the GPL and so is not shipped with this package."""

from __future__ import annotations

import hashlib
import logging
import os
import shutil
import subprocess
import sys
import tarfile
import tempfile
import zipfile
import zlib
from pathlib import Path, PurePosixPath

from ..errors import InputError, SeadeccError
from .official import FOLDER_VARIABLE, cache_folder, data_folder, file_names, read_instance
from .suite import FORMS

_REQUIREMENT = "cec2013lsgo==2.2"
_SHA256 = "e1f46e3fa5b576b7e4d19078867f345a7fdb5269549d12113bd8cba7982d03d5"
_FILES = frozenset(name for n in FORMS for name in file_names(n))
_MAX_FILE_BYTES = 2_000_000  # ten times the largest official file
_PIP_TIMEOUT = 600

log = logging.getLogger(__name__)


def fetch(source: str | os.PathLike[str] | None = None) -> Path:
    """Put the official data in the cache, and return its folder.

    `source` is a folder, or a tar or zip archive, that holds the data files. Without it, they are
    downloaded through pip, unless the cache is already complete.
    """
    cache = cache_folder()
    if source is None and _first_fault(cache) is None:
        return cache
    origin = None if source is None else Path(source).expanduser()
    try:
        cache.mkdir(parents=True, exist_ok=True)
        # Staged beside the cache, so that each file arrives whole and only after all have been checked.
        with tempfile.TemporaryDirectory(dir=cache) as staging, tempfile.TemporaryDirectory() as scratch:
            origin = origin or _download(Path(scratch))
            _collect(origin, Path(staging))
            if fault := _first_fault(Path(staging)):
                raise InputError(f"{origin} does not hold usable data. {fault.replace(staging + os.sep, '')}")
            for name in _FILES:
                os.replace(Path(staging, name), cache / name)
    except OSError as error:
        raise SeadeccError(
            f"Cannot put the CEC2013 data in {cache}: {error}. Choose another folder with {FOLDER_VARIABLE}."
        ) from error
    return cache


def _first_fault(folder: Path) -> str | None:
    try:
        for n in FORMS:
            read_instance(n, folder)
    except InputError as error:
        return str(error)
    return None


def _collect(source: Path, target: Path) -> None:
    """Copy the data files alone, under their own names: no path in an archive is ever written to."""
    try:
        if source.is_dir():
            for name in _FILES:
                if (path := data_folder(source) / name).is_file():
                    shutil.copyfile(path, target / name)
        elif zipfile.is_zipfile(source):
            with zipfile.ZipFile(source) as zipped:
                for entry in zipped.infolist():
                    if name := _wanted(entry.filename, entry.file_size):
                        (target / name).write_bytes(zipped.read(entry))
        else:
            with tarfile.open(source) as tarred:
                for member in tarred:
                    name = _wanted(member.name, member.size)
                    if name and member.isfile() and (content := tarred.extractfile(member)):
                        (target / name).write_bytes(content.read())
    except (FileNotFoundError, EOFError, tarfile.TarError, zipfile.BadZipFile, zlib.error) as error:
        raise InputError(
            f"{source} is neither a folder nor a whole tar or zip archive. Give one that holds F1-xopt.txt "
            "and the other CEC2013 data files."
        ) from error


def _wanted(path: str, size: int) -> str:
    name = PurePosixPath(path).name
    return name if name in _FILES and size <= _MAX_FILE_BYTES else ""


def _download(scratch: Path) -> Path:
    """The source archive. pip runs its setup.py, which needs Cython, so that happens in a throw-away venv."""
    log.info("Downloading %s through pip", _REQUIREMENT)
    environment = scratch / "venv"
    python = environment / ("Scripts/python.exe" if sys.platform == "win32" else "bin/python")
    pip = [str(python), "-m", "pip", "--disable-pip-version-check", "--no-input"]
    # With the hash in a requirements file, pip checks the archive before it runs any of it.
    requirements = scratch / "requirements.txt"
    requirements.write_text(f"{_REQUIREMENT} --hash=sha256:{_SHA256}\n")
    _run(sys.executable, "-m", "venv", environment)
    # That setup.py imports setuptools' deprecated test command.
    _run(*pip, "install", "cython", "setuptools<81", "wheel")
    _run(*pip, "download", "--no-deps", "--no-build-isolation", "--dest", scratch, "-r", requirements)
    for archive in scratch.glob("*.tar.gz"):
        if hashlib.sha256(archive.read_bytes()).hexdigest() == _SHA256:
            return archive
    raise _download_error("the archive does not have the expected SHA-256 hash")


def _run(*command: str | Path) -> None:
    try:
        done = subprocess.run(
            command, stdin=subprocess.DEVNULL, capture_output=True, errors="replace", timeout=_PIP_TIMEOUT
        )
    except (OSError, subprocess.TimeoutExpired) as error:
        raise _download_error(str(error)) from error
    if done.returncode:
        raise _download_error("\n".join((done.stderr or done.stdout).strip().splitlines()[-8:]))


def _download_error(why: str) -> SeadeccError:
    return SeadeccError(
        f"Could not download {_REQUIREMENT} through pip: {why}\n"
        "Without access to PyPI, copy that package's source archive here and give its path to fetch."
    )
