"""`hoistline compile`"""

import typer

from adapters.cli.progress import warm_planner


def command() -> None:
    """Compile the planner for this machine now, so that the first start is quick."""
    warm_planner(with_repair=True)
    typer.echo("The planner is compiled.")
