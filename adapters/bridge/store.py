"""The bridge's memory on disk: JSON records by key, in SQLite.

A commit outlives the process, and `sync` makes it outlive a power cut too. That takes milliseconds, so it has
a thread of its own, and only a write to the PLC waits for it.
"""

import asyncio
import os
import sqlite3
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import TypeVar

from pydantic import BaseModel, ValidationError

from adapters.files.problems import refusal

FILE_NAME = "bridge.db"
_FORMAT = 1

Stored = TypeVar("Stored", bound=BaseModel)


class BridgeStore:
    """Every method raises InputError if the file cannot be used."""

    def __init__(self, directory: Path) -> None:
        self.path = directory / FILE_NAME
        self._changed: dict[tuple[str, str], BaseModel | None] = {}
        self._urgent = False
        self._commits = self._synced = 0
        directory.mkdir(parents=True, exist_ok=True)
        with self._naming_the_file():
            self._database = sqlite3.connect(self.path, timeout=0.5)
            # The lock keeps a second bridge out, on any system, and ends with the process.
            self._database.execute("PRAGMA locking_mode = EXCLUSIVE")
            if self._database.execute("PRAGMA user_version").fetchone()[0] not in (0, _FORMAT):
                raise refusal(self.path, "was written by a later release of hoistline")
            self._database.executescript(
                f"""PRAGMA journal_mode = WAL; PRAGMA synchronous = NORMAL; PRAGMA user_version = {_FORMAT};
                CREATE TABLE IF NOT EXISTS records
                (kind TEXT, key TEXT, body TEXT, PRIMARY KEY (kind, key));"""
            )

    def load(self, kind: str, model: type[Stored]) -> dict[str, Stored]:
        """In the order in which they were last written."""
        with self._naming_the_file():
            rows = self._database.execute(
                "SELECT key, body FROM records WHERE kind = ? ORDER BY rowid", [kind]
            )
            return {key: model.model_validate_json(body) for key, body in rows}

    def put(self, kind: str, key: str, record: BaseModel | None, *, urgent: bool = True) -> None:
        """A commit writes the record as it is then, but only once something is urgent. None deletes."""
        self._changed[kind, key] = record
        self._urgent |= urgent

    def commit(self) -> None:
        if not self._urgent:
            return
        with self._naming_the_file(), self._database as database:
            for key, record in self._changed.items():
                if record is None:
                    database.execute("DELETE FROM records WHERE kind = ? AND key = ?", key)
                else:
                    database.execute(
                        "REPLACE INTO records VALUES (?, ?, ?)", (*key, record.model_dump_json())
                    )
        self._changed, self._urgent = {}, False
        self._commits += 1

    async def sync(self) -> None:
        if (commits := self._commits) > self._synced:
            await asyncio.to_thread(self._sync_log)
            self._synced = max(self._synced, commits)

    def _sync_log(self) -> None:
        """This is all that `synchronous = FULL` would add to a commit."""
        with self.path.with_name(f"{FILE_NAME}-wal").open("r+b") as log:
            os.fsync(log.fileno())

    def close(self) -> None:
        self._database.close()

    @contextmanager
    def _naming_the_file(self) -> Iterator[None]:
        try:
            yield
        except (sqlite3.Error, ValidationError) as error:
            code = getattr(error, "sqlite_errorname", "")
            if code.startswith("SQLITE_BUSY"):
                raise refusal(self.path, "another bridge is using it", "stop that one first") from error
            if isinstance(error, ValidationError) or code.startswith(("SQLITE_CORRUPT", "SQLITE_NOTADB")):
                hint = "move it away: the bridge then learns the loads from the sensors and the controller"
                raise refusal(self.path, "is damaged", hint) from error
            raise refusal(self.path, f"cannot be used: {error}") from error
