"""Reads a journal without changing it, whether or not its controller runs."""

import sqlite3
from collections.abc import Iterator
from contextlib import closing, contextmanager
from dataclasses import dataclass
from pathlib import Path

from adapters.journal import layout
from adapters.journal.errors import JournalError, damaged, explaining, explaining_contents
from controller.model.messages.plant import JobMessage


@dataclass(frozen=True, slots=True)
class Selection:
    """The named jobs and the jobs of the named orders (all, if none is named) that fall in the period."""

    job_ids: tuple[str, ...] = ()
    order_ids: tuple[str, ...] = ()
    from_ms: int | None = None
    until_ms: int | None = None


class Reader:
    def __init__(self, db: sqlite3.Connection, path: Path) -> None:
        layout.check_format(db, path)
        self.db = db
        self.path = path
        self.meta = layout.read_meta(db, path)

    def knows(self, column: str, id: str) -> bool:
        """Whether any job has this `job_id` or `order_id`."""
        return bool(self.db.execute(f"SELECT 1 FROM jobs WHERE {column} = ? LIMIT 1", (id,)).fetchall())

    def jobs(self, selection: Selection) -> Iterator[JobMessage]:
        """Oldest first. Each is read by itself, since a snapshot left open would stall checkpoints."""
        for job_id in self._job_ids(selection):
            rows = self.db.execute("SELECT body, checksum FROM jobs WHERE job_id = ?", (job_id,)).fetchall()
            if not rows or not layout.is_intact(job_id, *rows[0]):
                raise damaged(self.path, f"the record of job {job_id!r:.80} fails its checksum")
            yield JobMessage.model_validate_json(rows[0][0])

    def _job_ids(self, selection: Selection) -> list[str]:
        conditions: list[str] = []
        values: list[str | int] = [*selection.job_ids, *selection.order_ids]
        if values:
            jobs, orders = (",".join("?" * len(ids)) for ids in (selection.job_ids, selection.order_ids))
            conditions.append(f"(job_id IN ({jobs}) OR order_id IN ({orders}))")
        for condition, time_ms in (("last_ms >= ?", selection.from_ms), ("first_ms < ?", selection.until_ms)):
            if time_ms is not None:
                conditions.append(condition)
                values.append(time_ms)
        query = f"SELECT job_id FROM jobs WHERE {' AND '.join(conditions) or 1} ORDER BY first_ms, rowid"
        return [job_id for (job_id,) in self.db.execute(query, values)]


@contextmanager
def reading(directory: Path) -> Iterator[Reader]:
    path = directory / layout.FILE_NAME
    with explaining(path):
        if not path.is_file():
            raise JournalError(
                f"there is no journal in {directory}. Give --state-dir the directory of `hoistline run`"
            )
        at_rest = not layout.write_ahead_log(path).exists()
        changed_ns = path.stat().st_mtime_ns
        db = layout.connect_read_only(path, at_rest)
    # An OSError from here on is the caller's own, such as a closed pipe.
    with closing(db), explaining_contents(path):
        try:
            yield Reader(db, path)
        finally:
            # A journal at rest is read without locks. This outranks any seeming damage.
            if at_rest and path.stat().st_mtime_ns != changed_ns:
                raise JournalError(f"a controller started on {directory} during the reading. Try again")
