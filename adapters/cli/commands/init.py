"""`hoistline init`"""

import os
import shlex
from pathlib import Path
from typing import Annotated

import typer

from adapters.cli.terminal import printable

_FILES = {
    "line.toml": "starter/line.toml",
    "order.json": "starter/order.json",
    "settings.toml": "settings.toml",
}


def command(
    folder: Annotated[
        Path, typer.Argument(metavar="DIR", help="The folder to write to. It is made if need be.")
    ],
) -> None:
    """Write a commented line file, settings and an order to start from. Nothing is overwritten."""
    from adapters.files.problems import FileMistake, refusal
    from adapters.files.sources import EXAMPLES
    from controller.model.mistakes import InputError

    if folder.exists() and not folder.is_dir():
        raise refusal(folder, "is a file", "name a folder")
    if taken := [folder / name for name in _FILES if os.path.lexists(folder / name)]:
        hint = "nothing was written; name another folder"
        raise InputError(FileMistake((), "already exists", hint, str(path)) for path in taken)
    folder.mkdir(parents=True, exist_ok=True)
    for name, template in _FILES.items():
        with (folder / name).open("xb") as file:
            file.write((EXAMPLES / template).read_bytes())
    line, order, settings = (printable(shlex.quote(str(folder / name))) for name in _FILES)
    print(
        f"Wrote {line}, {order} and {settings}. Describe your line in the first, then:\n\n"
        f"  hoistline check {line}\n"
        f"  hoistline plan {line} {order}\n"
        f"  hoistline run {line} --settings {settings}"
    )
