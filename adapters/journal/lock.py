"""Keeps a second controller out of a state directory."""

import fcntl
import os
import socket
from contextlib import suppress
from datetime import UTC, datetime
from pathlib import Path

from adapters.journal.errors import JournalError

FILE_NAME = "lock"


class DirectoryLock:
    """The kernel frees the lock when its holder dies, so it is never stale. The file names the holder."""

    def __init__(self, directory: Path) -> None:
        self._file = (directory / FILE_NAME).open("a+b", buffering=0)
        try:
            fcntl.flock(self._file, fcntl.LOCK_EX | fcntl.LOCK_NB)
        except BlockingIOError:
            with self._file:
                self._file.seek(0)
                holder = self._file.read(200).decode("ascii", "replace").strip()
            raise JournalError(
                f"another controller is using the state directory {directory} ({holder or 'just starting'}). "
                "Stop it first, or give each line its own directory"
            ) from None
        holder = f"process {os.getpid()} on {socket.gethostname()}, since {datetime.now(UTC):%F %T} UTC\n"
        with suppress(OSError):  # A full disk must not keep the controller from its loads.
            self._file.truncate(0)
            self._file.write(holder.encode())

    def close(self) -> None:
        self._file.close()
