"""The running controller's side of the journal."""

import sqlite3
from collections.abc import Callable, Iterable
from contextlib import ExitStack, closing
from pathlib import Path
from typing import Self

from adapters.journal import layout
from adapters.journal.batch import LogEntry, WriteBatch
from adapters.journal.errors import CommitFailed, JournalError, explaining, is_out_of_space, primary_code
from adapters.journal.lock import DirectoryLock
from adapters.journal.reserve import MEBIBYTE, RESERVE_BYTES, Reserve
from controller.model.messages.equipment import Report
from controller.model.messages.plant import Reply
from controller.supervision.interface import Effect, Remember, Subject

# A long report or backup lets the write-ahead log grow. It shrinks back to this afterwards.
_WRITE_AHEAD_LOG_BYTES = 16 * MEBIBYTE
# Readers never block a commit. Another writer would, and the loop has commands to send.
_BUSY_TIMEOUT_MS = 100


class Journal:
    """Opens or makes a line's journal, and holds its directory until closed. For one thread at a time.

    Writes gather in memory, where `recall`, `has_job` and `meta` see them, until `commit` makes them durable.
    Anything that touches the disk may raise JournalError.
    """

    def __init__(self, directory: Path, line_id: str, reserve_bytes: int = RESERVE_BYTES) -> None:
        self.path = directory / layout.FILE_NAME
        self._reserve = Reserve(directory, reserve_bytes)
        self._batch = WriteBatch()
        with explaining(self.path), ExitStack() as resources:
            if directory.exists() and not directory.is_dir():
                raise JournalError(f"the state directory {directory} is a file. Name a directory")
            directory.mkdir(parents=True, exist_ok=True)
            resources.callback(DirectoryLock(directory).close)
            if not self.path.exists():
                layout.create(self.path, line_id)
            self._drawing_on_reserve(lambda: self._inspect(line_id))
            self._db = resources.enter_context(closing(layout.connect(self.path, "mode=rw")))
            self._drawing_on_reserve(self._prepare_to_write)
            layout.index_labels(self._db)
            self._reserve.shortage()
            self._resources = resources.pop_all()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def close(self) -> None:
        """Drops whatever is not committed, as a crash would."""
        self._resources.close()

    @property
    def instance(self) -> str:
        """A random id, given when the journal was made."""
        return self._meta["instance"]

    @property
    def pending(self) -> int:
        """How many writes wait for a commit."""
        return len(self._batch)

    def stored(self) -> dict[str, str]:
        """Every committed Store, for a new supervisor."""
        with explaining(self.path):
            return layout.read_pairs(self._db, self.path, "state")

    def meta(self, key: str) -> str | None:
        return self._meta.get(key)

    def set_meta(self, key: str, value: str) -> None:
        """Keep a small value of the service's own. The keys `line` and `instance` are the journal's."""
        self._meta[key] = self._batch.meta[key] = value

    def apply(self, effects: Iterable[Effect], now_ms: int) -> None:
        """Take note of the effects that leave a record, and pass over the rest."""
        for effect in effects:
            self._batch.add(effect, now_ms)

    def record_report(self, equipment: str, report: Report, now_ms: int) -> None:
        self._batch.log.append(LogEntry(now_ms, "report", equipment, report))

    def recall(self, subject: Subject, id: str) -> Remember | None:
        if (subject, id) in self._batch.answers:
            return self._batch.answers[subject, id]
        with explaining(self.path):
            query = "SELECT digest, reply FROM answers WHERE subject = ? AND id = ?"
            if (row := self._db.execute(query, (subject, id)).fetchone()) is None:
                return None
            digest, reply = row
            return Remember(subject, id, digest, None if reply is None else Reply.model_validate_json(reply))

    def has_job(self, job_id: str) -> bool:
        if job_id in self._batch.jobs:
            return True
        with explaining(self.path):
            return self._db.execute("SELECT 1 FROM jobs WHERE job_id = ?", (job_id,)).fetchone() is not None

    def commit(self) -> None:
        """Make all writes so far durable, or none. After CommitFailed they are still pending."""
        if not self._batch:
            return
        with explaining(self.path):
            try:
                self._drawing_on_reserve(self._write_batch)
            except sqlite3.Error as error:
                if is_out_of_space(error) or primary_code(error) == sqlite3.SQLITE_BUSY:
                    raise CommitFailed(f"cannot write the journal {self.path}: {error}") from error
                raise
        self._batch = WriteBatch()

    def space_shortage(self) -> str:
        """Why intake should stop, or nothing while there is room. Cheap enough to ask every second."""
        with explaining(self.path):
            return self._reserve.shortage()

    def _inspect(self, line_id: str) -> None:
        """Judge the journal through a connection that cannot change it, not even by a checkpoint."""
        at_rest = not layout.write_ahead_log(self.path).exists()
        with closing(layout.connect_read_only(self.path, at_rest)) as db:
            layout.check_format(db, self.path)
            self._meta = layout.read_meta(db, self.path)
            if self._meta["line"] != line_id:
                raise JournalError(
                    f"the journal {self.path} belongs to the line {self._meta['line']!r}, not {line_id!r}. "
                    "Give each line its own state directory"
                )
            layout.read_pairs(db, self.path, "state")
            layout.check_ends_of_history(db)

    def _prepare_to_write(self) -> None:
        self._db.executescript(
            "PRAGMA journal_mode = WAL; PRAGMA synchronous = FULL; PRAGMA fullfsync = ON;"
            f"PRAGMA cell_size_check = ON; PRAGMA journal_size_limit = {_WRITE_AHEAD_LOG_BYTES};"
            f"SELECT count(*) FROM meta; PRAGMA busy_timeout = {_BUSY_TIMEOUT_MS};"
        )

    def _write_batch(self) -> None:
        with self._db:
            self._db.execute("BEGIN IMMEDIATE")
            self._batch.write(self._db)

    def _drawing_on_reserve(self, action: Callable[[], None]) -> None:
        try:
            action()
        except sqlite3.Error as error:
            if not (is_out_of_space(error) and self._reserve.give_up()):
                raise
            action()
