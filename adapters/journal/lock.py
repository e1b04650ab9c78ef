"""Keeps a second controller out of a state directory."""

import os
import socket
import sqlite3
from contextlib import ExitStack, closing, suppress
from datetime import UTC, datetime
from pathlib import Path

from adapters.journal.errors import JournalError, primary_code

FILE_NAME = "lock"


class DirectoryLock:
    """The kernel frees the lock when its holder dies, so it is never stale. The file names the holder."""

    def __init__(self, directory: Path) -> None:
        with ExitStack() as resources:
            file = resources.enter_context((directory / FILE_NAME).open("a+b", buffering=0))
            if not _take(directory, file.fileno(), resources):
                file.seek(0)
                holder = file.read(200).decode("ascii", "replace").strip() or "just starting"
                raise JournalError(
                    f"another controller is using the state directory {directory} ({holder}). "
                    "Stop it first, or give each line its own directory"
                )
            holder = f"process {os.getpid()} on {socket.gethostname()}, since {datetime.now(UTC):%F %T} UTC\n"
            with suppress(OSError):  # A full disk must not keep the controller from its loads.
                file.truncate(0)
                file.write(holder.encode())
            self._resources = resources.pop_all()

    def close(self) -> None:
        self._resources.close()


def _take(directory: Path, descriptor: int, resources: ExitStack) -> bool:
    try:
        import fcntl
    except ImportError:
        return _take_through_sqlite(directory, resources)
    try:
        fcntl.flock(descriptor, fcntl.LOCK_EX | fcntl.LOCK_NB)
    except BlockingIOError:
        return False
    return True


def _take_through_sqlite(directory: Path, resources: ExitStack) -> bool:
    """Windows has no flock, but SQLite can lock a file on any system."""
    db = sqlite3.connect(directory / f"portable-{FILE_NAME}", timeout=0, check_same_thread=False)
    try:
        resources.enter_context(closing(db)).executescript("PRAGMA journal_mode = OFF; BEGIN EXCLUSIVE")
    except sqlite3.Error as error:
        if primary_code(error) != sqlite3.SQLITE_BUSY:
            raise
        return False
    return True
