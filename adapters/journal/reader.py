"""Reads a journal without changing it, whether or not its controller runs."""

import json
import re
import shutil
import sqlite3
import tempfile
from collections.abc import Iterator, Sequence
from contextlib import ExitStack, closing, contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import NamedTuple

from adapters.journal import layout
from adapters.journal.errors import JournalError, damaged, explaining, explaining_contents, primary_code
from controller.model.messages.plant import Event, JobMessage

_LOG_ROWS_AT_ONCE = 50_000


@dataclass(frozen=True, slots=True)
class Selection:
    """The named jobs and those of the named orders (all, if none is named), narrowed by the other fields."""

    job_ids: tuple[str, ...] = ()
    order_ids: tuple[str, ...] = ()
    from_ms: int | None = None
    until_ms: int | None = None
    lots: tuple[str, ...] = ()
    parts: tuple[str, ...] = ()


class LogRow(NamedTuple):
    time_ms: int
    kind: str
    equipment: str | None
    body: str  # The message, as JSON.


class Reader:
    def __init__(self, db: sqlite3.Connection, path: Path) -> None:
        layout.check_format(db, path)
        self.db = db
        self.path = path
        self.meta = layout.read_meta(db, path)
        self._labelled: dict[tuple[str, str], list[int]] = {}

    def knows(self, field: str, text: str) -> bool:
        """Whether any job has this `job_id`, `order_id`, `lot` or `part`."""
        if text != text.encode(errors="replace").decode():  # Stray bytes from the command line.
            return False
        if field in layout.LABELS:
            return bool(self._rows_labelled(field, text))
        return bool(self.db.execute(f"SELECT 1 FROM jobs WHERE {field} = ? LIMIT 1", (text,)).fetchall())

    def log(self, *kinds: str, holding: str = "") -> Iterator[LogRow]:
        """Each `command`, `report`, `reply` or `event` whose JSON holds the text, oldest first."""
        [(last,)] = self.db.execute("SELECT coalesce(max(number), 0) FROM log").fetchall()
        query = (
            "SELECT time_ms, kind, equipment, body FROM log WHERE number > ? AND number <= ? "
            f"AND kind IN ({_marks(kinds)}) AND instr(body, ?) ORDER BY number"
        )
        for after in range(0, last, _LOG_ROWS_AT_ONCE):  # In pieces, so that no snapshot stays open.
            rows = self.db.execute(
                query, (after, after + _LOG_ROWS_AT_ONCE, *kinds, holding or "{")
            ).fetchall()
            yield from map(LogRow._make, rows)

    def alarm_events(self) -> Iterator[Event]:
        return (Event.model_validate_json(row.body) for row in self.log("event", holding='"alarm_id"'))

    def jobs(self, selection: Selection) -> Iterator[JobMessage]:
        """Oldest first. Each is read by itself, since a snapshot left open would stall checkpoints."""
        for job_id in self.job_ids(selection):
            rows = self.db.execute("SELECT body, checksum FROM jobs WHERE job_id = ?", (job_id,)).fetchall()
            if not rows or not layout.is_intact(job_id, *rows[0]):
                raise damaged(self.path, f"the record of job {job_id!r:.80} fails its checksum")
            yield JobMessage.model_validate_json(rows[0][0])

    def job_ids(self, selection: Selection) -> list[str]:
        conditions: list[str] = []
        values: list[str | int] = [*selection.job_ids, *selection.order_ids]
        if values:
            jobs, orders = _marks(selection.job_ids), _marks(selection.order_ids)
            conditions.append(f"(job_id IN ({jobs}) OR order_id IN ({orders}))")
        for label, texts in (("lot", selection.lots), ("part", selection.parts)):
            if texts:
                rows = ",".join(str(row) for text in texts for row in self._rows_labelled(label, text))
                conditions.append(f"rowid IN ({rows})")
        for condition, time_ms in (("last_ms >= ?", selection.from_ms), ("first_ms < ?", selection.until_ms)):
            if time_ms is not None:
                conditions.append(condition)
                values.append(time_ms)
        query = f"SELECT job_id FROM jobs WHERE {' AND '.join(conditions) or 1} ORDER BY first_ms, rowid"
        return [job_id for (job_id,) in self.db.execute(query, values)]

    def _rows_labelled(self, label: str, text: str) -> list[int]:
        """With no index this reads every record, so it is done once. The GLOB spares most of them a parse."""
        if (label, text) not in self._labelled:
            pattern = re.sub(r"[*?[]", "?", json.dumps(text, ensure_ascii=False)[1:])
            query = f"SELECT rowid FROM jobs WHERE body GLOB ? AND {layout.label_of_job(label)} = ?"
            self._labelled[label, text] = [row for (row,) in self.db.execute(query, (f"*{pattern}*", text))]
        return self._labelled[label, text]


def _marks(values: Sequence[object]) -> str:
    return ",".join("?" * len(values))


@contextmanager
def reading(directory: Path) -> Iterator[Reader]:
    path = directory / layout.FILE_NAME
    with ExitStack() as resources:
        with explaining(path):
            if not path.is_file():
                raise JournalError(
                    f"there is no journal in {directory}. Give --state-dir the directory of `hoistline run`"
                )
            at_rest = not layout.write_ahead_log(path).exists()
            changed_ns = path.stat().st_mtime_ns
            db = resources.enter_context(closing(layout.connect_read_only(path, at_rest)))
            if not at_rest and _lacks_its_index(db):
                db = resources.enter_context(
                    closing(layout.connect_read_only(_copied(path, resources), False))
                )
                at_rest = True
        # An OSError from here on is the caller's own, such as a closed pipe.
        with explaining_contents(path):
            try:
                yield Reader(db, path)
            finally:
                # A journal at rest is read without locks. This outranks any seeming damage.
                if at_rest and path.stat().st_mtime_ns != changed_ns:
                    raise JournalError(f"a controller started on {directory} during the reading. Try again")


def _lacks_its_index(db: sqlite3.Connection) -> bool:
    """SQLite reads a write-ahead log through an index file, which it cannot make in a read-only directory."""
    try:
        db.execute("PRAGMA user_version").fetchall()
    except sqlite3.Error as error:
        return primary_code(error) in (sqlite3.SQLITE_CANTOPEN, sqlite3.SQLITE_READONLY)
    return False


def _copied(path: Path, resources: ExitStack) -> Path:
    folder = Path(resources.enter_context(tempfile.TemporaryDirectory(prefix="hoistline-")))
    for file in (path, layout.write_ahead_log(path)):
        shutil.copyfile(file, folder / file.name)
    return folder / path.name
