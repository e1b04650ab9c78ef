"""`hoistline simulate`"""

from typing import Annotated

import typer

from adapters.cli.broker_options import BrokerOptions, with_broker_options

_FAULTS = "Faults"
_FAULT_HELP = (
    "Inject a fault, such as tank-failure,on=T12,at=600,for=300 (line seconds). Repeat it for more. Kinds: "
    "hoist-delay, hoist-failure, hoist-failure-carrying, tank-failure, unavailable, silence, disconnect, "
    "reboot, refuse, ignore, clock-offset, move-load, remove-load."
)


@with_broker_options
def command(
    line: Annotated[str, typer.Argument(metavar="LINE", help="A line file, or the name of an example.")],
    fault: Annotated[
        list[str] | None, typer.Option(metavar="KIND,KEY=VALUE", help=_FAULT_HELP, rich_help_panel=_FAULTS)
    ] = None,
    jitter: Annotated[
        float,
        typer.Option(metavar="S", help="Each move takes up to this much longer.", rich_help_panel=_FAULTS),
    ] = 0,
    random_faults: Annotated[
        float, typer.Option(metavar="N", help="Random faults an hour of line time.", rich_help_panel=_FAULTS)
    ] = 0,
    random_kinds: Annotated[
        str | None, typer.Option(metavar="KIND,...", help="Draw only these kinds.", rich_help_panel=_FAULTS)
    ] = None,
    seed: Annotated[
        int, typer.Option(metavar="N", help="Seeds the jitter and the faults.", rich_help_panel=_FAULTS)
    ] = 0,
    loads: Annotated[
        int | None, typer.Option(metavar="N", min=1, help="Stop once this many loads have left the line.")
    ] = None,
    duration: Annotated[
        float | None, typer.Option(metavar="S", help="Stop after this much line time.")
    ] = None,
    as_json: Annotated[bool, typer.Option("--json", help="Print the summary as JSON.")] = False,
    *,
    bus: BrokerOptions,
) -> None:
    """Stand in for the gateways and the physical line. Exits with 1 if a rule was broken."""
    from adapters.cli.until_stopped import stop_signal
    from adapters.files.lines import read_line
    from adapters.simulator.session import RunOptions, simulate

    options = RunOptions(fault or [], jitter, random_faults, random_kinds, seed, loads, duration, as_json)
    with stop_signal() as stopped:
        clean = simulate(read_line(line), bus.access(), options, stopped)
    raise typer.Exit(0 if clean else 1)
