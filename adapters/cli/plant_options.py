"""The options of the commands that run a simulated plant."""

from typing import Annotated

import typer

_FAULTS, _PLANT = "Faults", "The plant"
FAULT_HELP = (
    "Inject a fault, such as tank-failure,on=T12,at=600,for=300 (line seconds). Repeat it for more. Kinds: "
    "hoist-delay, hoist-failure, hoist-failure-carrying, tank-failure, unavailable, silence, disconnect, "
    "reboot, refuse, ignore, clock-offset, move-load, remove-load, rework, adjust, no-signal, drift."
)

Faults = Annotated[
    list[str] | None,
    typer.Option("--fault", metavar="KIND,KEY=VALUE", help=FAULT_HELP, rich_help_panel=_FAULTS),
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
_DRIVE_HELP = (
    "How hoists with ramps drive: trapezoid-early, trapezoid-in-time, s-curve-early, s-curve-in-time, "
    "mixed or erratic."
)
DriveProfile = Annotated[str, typer.Option(metavar="PROFILE", help=_DRIVE_HELP, rich_help_panel=_PLANT)]
Truth = Annotated[
    str | None,
    typer.Option(metavar="LINE", help="A second line file with the true times.", rich_help_panel=_PLANT),
]
Late = Annotated[
    float,
    typer.Option(metavar="S", help="People at manual stations are up to this late.", rich_help_panel=_PLANT),
]
NoButtons = Annotated[
    bool, typer.Option("--no-buttons", help="People give their word in requests.", rich_help_panel=_PLANT)
]
SignalSpread = Annotated[
    float,
    typer.Option(
        metavar="S", help="until_done signals are up to this early or late.", rich_help_panel=_PLANT
    ),
]
Duration = Annotated[float | None, typer.Option(metavar="S", help="Stop after this much line time.")]
SummaryAsJson = Annotated[bool, typer.Option("--json", help="Print the summary as JSON.")]
