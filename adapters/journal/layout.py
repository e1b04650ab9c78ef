"""The journal's file format: how one is made, and how one is recognised."""

import os
import re
import sqlite3
import uuid
import zlib
from contextlib import closing, suppress
from pathlib import Path

from adapters.journal.errors import JournalError, damaged

FILE_NAME = "journal.sqlite3"
FORMAT_VERSION = 1
APPLICATION_ID = int.from_bytes(b"HSTL")
LABELS = ("lot", "part")
_SMALLEST_PAGE_BYTES = 512
_MOST_JOBS_TO_INDEX = 5000

_SCHEMA = """
CREATE TABLE meta (key TEXT PRIMARY KEY, value TEXT NOT NULL, checksum INTEGER NOT NULL);
CREATE TABLE state (key TEXT PRIMARY KEY, value TEXT NOT NULL, checksum INTEGER NOT NULL);
CREATE TABLE answers (
    subject TEXT NOT NULL, id TEXT NOT NULL, digest TEXT NOT NULL, reply TEXT, PRIMARY KEY (subject, id)
);
CREATE TABLE jobs (
    job_id TEXT PRIMARY KEY, order_id TEXT NOT NULL,
    first_ms INTEGER NOT NULL, last_ms INTEGER NOT NULL, checksum INTEGER NOT NULL, body TEXT NOT NULL
);
CREATE INDEX jobs_by_order ON jobs (order_id);
CREATE INDEX jobs_by_time ON jobs (last_ms, first_ms);
CREATE TABLE log (
    number INTEGER PRIMARY KEY, time_ms INTEGER NOT NULL, kind TEXT NOT NULL, equipment TEXT,
    body TEXT NOT NULL
);
"""

# The orders in which history is kept: one for each table and index.
_HISTORY_TREES = (
    ("answers", "rowid"),
    ("answers", "subject"),
    ("jobs", "rowid"),
    ("jobs", "job_id"),
    ("jobs", "order_id"),
    ("jobs", "last_ms"),
    ("log", "number"),
)


def label_of_job(label: str) -> str:
    """The SQL for a job's lot or part. A damaged record has none, and is left to its checksum."""
    return f"(CASE WHEN json_valid(body) THEN json_extract(body, '$.{label}') END)"


def index_labels(db: sqlite3.Connection) -> None:
    """These indexes only speed up reports, so they are no part of the format, and a failure is no fault.

    A long history is not indexed, as that would hold up a start with loads in the baths.
    """
    with suppress(sqlite3.Error):
        if (db.execute("SELECT max(rowid) FROM jobs").fetchone()[0] or 0) <= _MOST_JOBS_TO_INDEX:
            for label in LABELS:
                db.execute(f"CREATE INDEX IF NOT EXISTS jobs_by_{label} ON jobs ({label_of_job(label)})")


def checksum(key: str, value: str) -> int:
    """SQLite checks its own structure but not our text, and a flipped digit could misplace a load."""
    return zlib.crc32(value.encode(), zlib.crc32(key.encode()))


def is_intact(key: object, value: object, stored_checksum: object) -> bool:
    return isinstance(key, str) and isinstance(value, str) and checksum(key, value) == stored_checksum


def write_ahead_log(path: Path) -> Path:
    return path.with_name(f"{path.name}-wal")


def connect(path: Path, options: str) -> sqlite3.Connection:
    # SQLite takes no host in a URI, so a Windows share's goes into the path.
    uri = re.sub("^file://(?!/)", "file:////", f"{path.absolute().as_uri()}?{options}")
    return sqlite3.connect(uri, uri=True, isolation_level=None, check_same_thread=False)


def connect_read_only(path: Path, at_rest: bool) -> sqlite3.Connection:
    """It cannot checkpoint. For a journal at rest, with no write-ahead log, it makes no side files either."""
    size_bytes = path.stat().st_size
    # SQLite would take these for a new database, and delete the write-ahead log.
    if size_bytes < _SMALLEST_PAGE_BYTES:
        raise damaged(path, "the file is cut short" if size_bytes else "the file is empty")
    return connect(path, "immutable=1" if at_rest else "mode=ro")


def create(path: Path, line_id: str) -> None:
    """Make the journal under another name first, so that a crash never leaves half of one."""
    if write_ahead_log(path).exists():
        raise damaged(path, "it is missing, though its write-ahead log is there")
    draft = path.with_name(f"{path.name}.new")
    draft.unlink(missing_ok=True)
    with closing(connect(draft, "mode=rwc")) as db:
        db.executescript(
            "PRAGMA journal_mode = OFF; PRAGMA synchronous = OFF;"
            f"PRAGMA application_id = {APPLICATION_ID}; PRAGMA user_version = {FORMAT_VERSION}; {_SCHEMA}"
        )
        put_pairs(db, "meta", {"line": line_id, "instance": uuid.uuid4().hex[:16]})
    move_into_place(draft, path)


def move_into_place(draft: Path, path: Path) -> None:
    _sync(draft, os.O_RDWR)
    draft.replace(path)
    if os.name == "posix":  # Windows cannot open a directory.
        _sync(path.parent, os.O_RDONLY)


def _sync(path: Path, flags: int) -> None:
    descriptor = os.open(path, flags)
    try:
        os.fsync(descriptor)
    finally:
        os.close(descriptor)


def check_format(db: sqlite3.Connection, path: Path) -> None:
    if db.execute("PRAGMA application_id").fetchone()[0] != APPLICATION_ID:
        raise JournalError(f"{path} is not a hoistline journal. Choose another state directory")
    version = db.execute("PRAGMA user_version").fetchone()[0]
    if version > FORMAT_VERSION:
        raise JournalError(
            f"the journal {path} has format {version}, and this hoistline reads format {FORMAT_VERSION}. "
            "Run the newer release that wrote it, or restore a backup from before the upgrade"
        )
    if version != FORMAT_VERSION:
        raise damaged(path, f"there is no format {version}")
    with closing(sqlite3.connect(":memory:")) as model:
        model.executescript(_SCHEMA)
        if not _definitions(model) <= _definitions(db):
            raise damaged(path, f"its tables are not those of format {FORMAT_VERSION}")
    # SQLite reads a last page that was cut short as if it ended in zeros. A write-ahead log would mend it.
    page_bytes = db.execute("PRAGMA page_size").fetchone()[0]
    if path.stat().st_size % page_bytes and not write_ahead_log(path).exists():
        raise damaged(path, "the file is cut short")


def _definitions(db: sqlite3.Connection) -> set[str]:
    return {"".join(str(sql).split()) for (sql,) in db.execute("SELECT sql FROM sqlite_master")}


def check_structure(db: sqlite3.Connection, path: Path, table: str | None = None) -> None:
    """Have SQLite go through one table with its indexes, or through the whole file."""
    finding = db.execute(f"PRAGMA integrity_check({table or 1})").fetchone()[0]
    if finding != "ok":
        raise damaged(path, finding.splitlines()[-1])


def check_ends_of_history(db: sqlite3.Connection) -> None:
    """Walk each tree from its root to both ends, which costs the same however long history is."""
    for table, column in _HISTORY_TREES:
        for direction in ("ASC", "DESC"):
            db.execute(f"SELECT * FROM {table} ORDER BY {column} {direction} LIMIT 1").fetchall()


def read_pairs(db: sqlite3.Connection, path: Path, table: str) -> dict[str, str]:
    """All of `meta` or `state`, checked."""
    check_structure(db, path, table)
    pairs = {}
    for key, value, stored_checksum in db.execute(f"SELECT key, value, checksum FROM {table}").fetchall():
        if not is_intact(key, value, stored_checksum):
            raise damaged(path, f"the {table} record {key!r:.80} fails its checksum")
        pairs[key] = value
    return pairs


def read_meta(db: sqlite3.Connection, path: Path) -> dict[str, str]:
    meta = read_pairs(db, path, "meta")
    if not {"line", "instance"} <= meta.keys():
        raise damaged(path, "it does not name its line")
    return meta


def put_pairs(db: sqlite3.Connection, table: str, changes: dict[str, str | None]) -> None:
    """Write to `meta` or `state`. A value of None deletes its key."""
    db.executemany(
        f"DELETE FROM {table} WHERE key = ?", [(key,) for key, value in changes.items() if value is None]
    )
    db.executemany(
        f"INSERT INTO {table} VALUES (?, ?, ?) "
        "ON CONFLICT (key) DO UPDATE SET value = excluded.value, checksum = excluded.checksum",
        [(key, value, checksum(key, value)) for key, value in changes.items() if value is not None],
    )
