"""Copies a journal while its controller runs."""

import sqlite3
from contextlib import closing
from pathlib import Path

from adapters.journal import layout
from adapters.journal.errors import JournalError, is_out_of_space
from adapters.journal.reader import Reader, Selection, reading


def back_up(directory: Path, destination: Path) -> int:
    """Make `destination` a state directory holding one checked snapshot. Returns its number of jobs."""
    path = destination / layout.FILE_NAME
    draft = path.with_name(f"{path.name}.new")
    drafted = False
    try:
        with reading(directory) as source:
            if destination.exists() and (not destination.is_dir() or any(destination.iterdir())):
                raise JournalError(f"{destination} is in use. A backup needs a new or empty directory")
            destination.mkdir(parents=True, exist_ok=True)
            draft.touch(exist_ok=False)
            drafted = True
            jobs = _copy(source, draft)
        layout.move_into_place(draft, path)
    except OSError as error:
        raise JournalError(f"cannot write the backup {path}: {error.strerror}") from error
    finally:
        if drafted:
            draft.unlink(missing_ok=True)
    return jobs


def _copy(source: Reader, draft: Path) -> int:
    with closing(layout.connect(draft, "mode=rw")) as db:
        try:
            # In one step, as a copy in several starts again at each of the controller's commits.
            source.db.backup(db, pages=-1)
            db.execute("PRAGMA journal_mode = DELETE").fetchall()
        except sqlite3.Error as error:
            if is_out_of_space(error):
                raise JournalError(f"cannot write the backup in {draft.parent}: {error}") from error
            raise
        # The copy is page for page, so a fault in it is the source's.
        layout.check_structure(db, source.path)
        layout.read_pairs(db, source.path, "state")
        return sum(1 for _ in Reader(db, source.path).jobs(Selection()))
