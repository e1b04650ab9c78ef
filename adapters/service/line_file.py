"""The line with the recipes that are in force, and the way to read its file again."""

from collections.abc import Callable
from dataclasses import dataclass

from controller.model.line import Line
from controller.model.mistakes import InputError, Mistake


@dataclass(slots=True)
class LineFile:
    in_force: Line
    read: Callable[[], Line] | None = None  # None if the line did not come from a file.

    def reread(self) -> Line | tuple[Mistake, ...] | None:
        """It waits for the disk, so never call it on the loop."""
        try:
            return self.read() if self.read else None
        except InputError as error:
            return tuple(error.mistakes)
        except OSError as error:
            return (Mistake((), f"cannot read the line file: {error.strerror or error}"),)
