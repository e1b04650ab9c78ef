"""What can go wrong with a journal, in words that tell an operator what to do."""

import sqlite3
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from pydantic import ValidationError


class JournalError(Exception):
    """The journal cannot be used. The text is a whole message for the user."""


class CommitFailed(JournalError):
    """The disk did not take a write. Nothing is lost, and the commit can be tried again."""


def damaged(path: Path, cause: object) -> JournalError:
    return JournalError(
        f"the journal {path} is damaged: {cause}. "
        "Keep this directory as it is, and restore a backup into a new state directory"
    )


def primary_code(error: sqlite3.Error) -> int | None:
    """SQLite's result code. Errors that Python's module raises itself have none."""
    code: int | None = getattr(error, "sqlite_errorcode", None)
    return None if code is None else code & 0xFF


def is_out_of_space(error: sqlite3.Error) -> bool:
    """A spent quota, and a full disk met while syncing, come as I/O errors."""
    return primary_code(error) in (sqlite3.SQLITE_FULL, sqlite3.SQLITE_IOERR)


def explain(path: Path, error: sqlite3.Error) -> JournalError:
    # Our statements are fixed, so a plain SQL error means that the tables are not what we made.
    signs_of_damage = (sqlite3.SQLITE_CORRUPT, sqlite3.SQLITE_NOTADB, sqlite3.SQLITE_ERROR)
    if primary_code(error) in signs_of_damage or str(error).startswith("Could not decode"):
        return damaged(path, ascii(str(error)[:120]).strip("'\""))
    return JournalError(f"cannot use the journal {path}: {error}. Check its permissions and its disk")


@contextmanager
def explaining_contents(path: Path) -> Iterator[None]:
    """Turn whatever SQLite or a stored record raises into a JournalError."""
    try:
        yield
    except sqlite3.Error as error:
        raise explain(path, error) from error
    except (ValidationError, UnicodeDecodeError) as error:
        raise damaged(path, "a record cannot be read") from error


@contextmanager
def explaining(path: Path) -> Iterator[None]:
    """The same, and what the file system raises too."""
    try:
        with explaining_contents(path):
            yield
    except OSError as error:
        raise JournalError(f"cannot use {error.filename or path}: {error.strerror}") from error
