"""The options of the commands that run a simulated plant."""

from typing import Annotated

import typer

_FAULTS = "Faults"
_FAULT_HELP = (
    "Inject a fault, such as tank-failure,on=T12,at=600,for=300 (line seconds). Repeat it for more. Kinds: "
    "hoist-delay, hoist-failure, hoist-failure-carrying, tank-failure, unavailable, silence, disconnect, "
    "reboot, refuse, ignore, clock-offset, move-load, remove-load."
)

Faults = Annotated[
    list[str] | None,
    typer.Option("--fault", metavar="KIND,KEY=VALUE", help=_FAULT_HELP, rich_help_panel=_FAULTS),
]
Jitter = Annotated[
    float, typer.Option(metavar="S", help="Each move takes up to this much longer.", rich_help_panel=_FAULTS)
]
RandomFaults = Annotated[
    float, typer.Option(metavar="N", help="Random faults an hour of line time.", rich_help_panel=_FAULTS)
]
RandomKinds = Annotated[
    str | None, typer.Option(metavar="KIND,...", help="Draw only these kinds.", rich_help_panel=_FAULTS)
]
Seed = Annotated[
    int, typer.Option(metavar="N", help="Seeds all that is random in the plant.", rich_help_panel=_FAULTS)
]
Duration = Annotated[float | None, typer.Option(metavar="S", help="Stop after this much line time.")]
SummaryAsJson = Annotated[bool, typer.Option("--json", help="Print the summary as JSON.")]
