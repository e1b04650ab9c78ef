"""`hoistline bridge`"""

from pathlib import Path
from typing import Annotated

import typer

from adapters.cli.broker_options import BrokerOptions, with_broker_options
from adapters.cli.file_options import LineArgument
from adapters.cli.plc_options import PlcSettingsFile
from adapters.cli.terminal import tell

EXIT_RIVAL = 3


@with_broker_options
def command(
    line: LineArgument,
    plc: Annotated[
        str,
        typer.Option(
            envvar="HOISTLINE_PLC", metavar="URL", help="modbus://HOST:PORT or opc.tcp://HOST:PORT."
        ),
    ],
    state_dir: Annotated[
        Path, typer.Option(envvar="HOISTLINE_STATE_DIR", metavar="DIR", help="Keeps the bridge's memory.")
    ] = Path("hoistline-state"),
    plc_settings: PlcSettingsFile = None,
    *,
    bus: BrokerOptions,
) -> None:
    """Be the line's gateways, in front of a PLC that speaks Modbus TCP or OPC UA."""
    from adapters.bridge.poller import RivalBridge
    from adapters.bridge.service import run_bridge
    from adapters.cli.until_stopped import stop_signal
    from adapters.files.lines import read_line
    from adapters.plc.settings import read_address
    from adapters.plc.table import read_table
    from adapters.service.logs import logging_to_stderr

    address, table = read_address(plc), read_table(read_line(line), plc_settings)
    try:
        with stop_signal() as stopped, logging_to_stderr("info", table.line.id):
            run_bridge(table, address, bus.access(), state_dir, stopped)
    except RivalBridge as error:
        tell(f"error: {address}: {error}")
        raise typer.Exit(EXIT_RIVAL) from None
