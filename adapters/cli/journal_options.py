"""What the commands that read a journal share."""

from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Annotated

import typer

DEFAULT_STATE_DIR = Path("hoistline-state")

StateDir = Annotated[
    Path,
    typer.Option(envvar="HOISTLINE_STATE_DIR", metavar="DIR", help="The controller's state directory."),
]


@contextmanager
def journal_errors_as_input() -> Iterator[None]:
    from adapters.journal import JournalError
    from controller.model.mistakes import InputError, Mistake

    try:
        yield
    except JournalError as error:
        raise InputError([Mistake((), str(error))]) from error
