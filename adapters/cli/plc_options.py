"""The option of every command that works with a PLC's table."""

from pathlib import Path
from typing import Annotated

import typer

PlcSettingsFile = Annotated[
    Path | None,
    typer.Option(
        "--plc-settings",
        envvar="HOISTLINE_PLC_SETTINGS",
        metavar="FILE",
        help="Unit id, base address, word order, node ids, security, scaling and poll rate (docs/plc.md).",
    ),
]
