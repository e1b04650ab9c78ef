"""Internal: the SQLite journal in a line's state directory."""

from adapters.journal.errors import CommitFailed, JournalError
from adapters.journal.writer import Journal

__all__ = ["CommitFailed", "Journal", "JournalError"]
