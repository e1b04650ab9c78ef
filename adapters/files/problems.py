"""How a reader tells the user about a file."""

import warnings
from dataclasses import dataclass

from controller.model.mistakes import InputError, Mistake


class FileNote(UserWarning):
    """A file was read, but on an assumption that its author should know of."""


@dataclass(frozen=True, slots=True)
class FileMistake(Mistake):
    where: str = ""  # Such as `line.toml:12`.

    def __str__(self) -> str:
        return f"{self.where}: {Mistake.__str__(self)}"


def refusal(where: object, cause: str, hint: str = "") -> InputError:
    return InputError([FileMistake((), cause, hint, str(where))])


def note(where: object, text: str) -> None:
    warnings.warn(f"{where}: {text}", FileNote, stacklevel=2)
