"""`hoistline plc-table`"""

from enum import StrEnum
from typing import Annotated

import typer

from adapters.cli.file_options import LineArgument
from adapters.cli.plc_options import PlcSettingsFile

_FORMAT_HELP = "csv: every tag. st: its declarations and calls. blocks: the function blocks that st needs."


class TableFormat(StrEnum):
    CSV = "csv"
    ST = "st"
    BLOCKS = "blocks"


def command(
    line: LineArgument,
    form: Annotated[
        TableFormat, typer.Option("--format", case_sensitive=False, help=_FORMAT_HELP)
    ] = TableFormat.CSV,
    plc_settings: PlcSettingsFile = None,
) -> None:
    """Print the table that a line's PLC shares with the bridge."""
    from adapters.files.lines import read_line
    from adapters.plc.export import BLOCKS_FILE, table_csv, table_program
    from adapters.plc.table import read_table

    table = read_table(read_line(line), plc_settings)
    if form == TableFormat.BLOCKS:
        print(BLOCKS_FILE.read_text(encoding="ascii"), end="")
    else:
        print((table_csv if form == TableFormat.CSV else table_program)(table), end="")
