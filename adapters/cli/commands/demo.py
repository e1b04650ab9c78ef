"""`hoistline demo`"""

from typing import Annotated

import typer


def command(
    keep_running: Annotated[
        bool, typer.Option("--keep-running", help="Go on with further orders until Ctrl-C.")
    ] = False,
    port: Annotated[
        int, typer.Option(metavar="N", min=0, max=65_535, help="The dashboard's port. 0 takes a free one.")
    ] = 0,
    time_scale: Annotated[
        int, typer.Option(metavar="N", min=1, max=1000, help="How many times as fast as life the line runs.")
    ] = 120,
) -> None:
    """Run a simulated nickel line for about a minute, with a dashboard. Nothing else is needed."""
    from adapters.cli.progress import warm_planner
    from adapters.cli.until_stopped import stop_signal
    from adapters.demo.show import run_demo

    warm_planner(with_repair=True)
    with stop_signal() as stopped:
        went_well = run_demo(time_scale, port, keep_running, stopped)
    raise typer.Exit(0 if went_well else 1)
