"""`hoistline backup`"""

from pathlib import Path
from typing import Annotated

import typer

from adapters.cli.journal_options import DEFAULT_STATE_DIR, StateDir, journal_errors_as_input
from adapters.cli.terminal import counted


def command(
    destination: Annotated[Path, typer.Argument(metavar="DESTINATION", help="A new or empty directory.")],
    state_dir: StateDir = DEFAULT_STATE_DIR,
) -> None:
    """Copy the journal into a new state directory, and check the copy. The controller may be running."""
    from adapters.journal.backup import back_up

    with journal_errors_as_input():
        jobs = back_up(state_dir, destination)
    typer.echo(f"Backed up and checked {counted(jobs, 'job')} in {destination}")
