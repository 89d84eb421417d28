"""Keeps a second writer away from a checkpoint."""

from __future__ import annotations

import os
import sqlite3
from contextlib import suppress
from pathlib import Path

from ..errors import CheckpointError
from .database import error_code


def lock_file(checkpoint: Path) -> Path:
    """It exists while a writer has the checkpoint open, and after one was killed."""
    real = checkpoint.resolve()
    return real.with_name(f"{real.name}-lock")


class WriterLock:
    """An open SQLite transaction on an empty file beside the checkpoint.

    That is an operating system lock which dies with its process and is not inherited by children, and it
    also holds against other threads of this process. The file's mere presence means nothing.
    """

    def __init__(self, checkpoint: Path) -> None:
        self._path = lock_file(checkpoint)
        try:
            while not self._acquire():
                self._connection.close()
        except (OSError, sqlite3.Error) as error:
            if error_code(error) == sqlite3.SQLITE_BUSY:
                raise CheckpointError(
                    f"The checkpoint {checkpoint} is locked: it is in use by another writer. Stop that run "
                    "or close that Optimizer first, or choose another checkpoint."
                ) from None
            raise CheckpointError(
                f"Cannot lock the checkpoint {checkpoint} ({error}). Check that its folder exists, may be "
                "written by you, and is on a file system with space and with file locks."
            ) from error

    def release(self) -> None:
        with suppress(OSError):
            self._path.unlink()
        self._connection.close()

    def _acquire(self) -> bool:
        """False when the file was replaced meanwhile, by a writer that was just leaving."""
        self._connection = sqlite3.connect(
            self._path, timeout=0, isolation_level=None, check_same_thread=False
        )
        try:
            opened = self._path.stat()
            if opened.st_size:
                os.truncate(self._path, 0)
            self._connection.execute("PRAGMA journal_mode = MEMORY")
            self._connection.execute("BEGIN EXCLUSIVE")
            return os.path.samestat(opened, self._path.stat())
        except FileNotFoundError:
            return False
        except BaseException:
            self._connection.close()
            raise
