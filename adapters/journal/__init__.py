"""Internal: the SQLite journal in a line's state directory.

The supervisor's effects come in, and are made durable in one commit before anything is published. `state`
holds what a restart needs, and is read whole. `answers`, `jobs` and `log` are history, which a start does not
read. One writer holds the directory's lock. Readers take none, and change nothing.
"""

from adapters.journal.errors import CommitFailed, JournalError
from adapters.journal.writer import Journal

__all__ = ["CommitFailed", "Journal", "JournalError"]
