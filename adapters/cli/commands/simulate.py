"""`hoistline simulate`"""

from typing import Annotated

import typer

from adapters.cli import plant_options as plant
from adapters.cli.broker_options import BrokerOptions, with_broker_options
from adapters.cli.file_options import LineArgument
from adapters.cli.plc_options import PlcSettingsFile


@with_broker_options
def command(
    line: LineArgument,
    fault: plant.Faults = None,
    jitter: plant.Jitter = 0,
    random_faults: plant.RandomFaults = 0,
    random_kinds: plant.RandomKinds = None,
    seed: plant.Seed = 0,
    drive: plant.DriveProfile = "mixed",
    truth: plant.Truth = None,
    late: plant.Late = 0,
    no_buttons: plant.NoButtons = False,
    signal_spread: plant.SignalSpread = 0,
    loads: Annotated[
        int | None, typer.Option(metavar="N", min=1, help="Stop once this many loads have left the line.")
    ] = None,
    duration: plant.Duration = None,
    as_json: plant.SummaryAsJson = False,
    plc: Annotated[
        str | None,
        typer.Option(metavar="URL", help="Play a PLC for the bridge: modbus:// or opc.tcp://127.0.0.1:PORT."),
    ] = None,
    plc_settings: PlcSettingsFile = None,
    *,
    bus: BrokerOptions,
) -> None:
    """Stand in for the gateways and the physical line. Exits with 1 if a rule was broken."""
    from adapters.cli.until_stopped import stop_signal
    from adapters.files.lines import read_line
    from adapters.plc.simulated.live import plc_maker
    from adapters.simulator.flags import PlantFlags
    from adapters.simulator.live import LivePlant
    from adapters.simulator.session import simulate

    flags = PlantFlags(
        fault or [],
        jitter,
        random_faults,
        random_kinds,
        seed,
        duration,
        drive,
        truth,
        late,
        no_buttons,
        signal_spread,
    )
    make_plant = LivePlant if plc is None else plc_maker(plc, plc_settings, flags)
    with stop_signal() as stopped:
        clean = simulate(read_line(line), bus.access(), flags, loads, as_json, stopped, make_plant)
    raise typer.Exit(0 if clean else 1)
