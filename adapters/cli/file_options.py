"""The arguments and options of every command that reads a line or an order, or writes a plot."""

from typing import Annotated

import typer

_PANEL = "Reading files"

LineArgument = Annotated[str, typer.Argument(metavar="LINE", help="A line file, or the name of an example.")]
OrderArgument = Annotated[
    str,
    typer.Argument(metavar="ORDER", help="An order as JSON, CSV, TSV or xlsx, or the name of an example."),
]
Timezone = Annotated[
    str | None,
    typer.Option(
        "--timezone",
        envvar="HOISTLINE_TIMEZONE",
        metavar="ZONE",
        help="The zone of times that have none, such as Europe/Berlin.",
        rich_help_panel=_PANEL,
    ),
]
DateOrder = Annotated[
    str | None,
    typer.Option(
        "--date-order",
        envvar="HOISTLINE_DATE_ORDER",
        metavar="dmy|mdy|ymd",
        help="How to read a date such as 03/04/2030.",
        rich_help_panel=_PANEL,
    ),
]
Encoding = Annotated[
    str | None,
    typer.Option(
        "--encoding",
        metavar="NAME",
        help="The code page of files that are not Unicode, such as cp1252 or gb18030.",
        rich_help_panel=_PANEL,
    ),
]
SheetName = Annotated[
    str | None,
    typer.Option(
        "--sheet", metavar="NAME", help="The workbook's sheet that holds the order.", rich_help_panel=_PANEL
    ),
]
Columns = Annotated[
    list[str] | None,
    typer.Option(
        "--column",
        metavar="NAME=FIELD",
        help="Read a table's column as this field, or as 'ignore'. May be repeated.",
        rich_help_panel=_PANEL,
    ),
]
Start = Annotated[
    str | None,
    typer.Option(
        "--start",
        metavar="DATE",
        help="The date and time of the plan's time zero, if not now.",
        rich_help_panel=_PANEL,
    ),
]
PlotFrom = Annotated[
    str | None, typer.Option("--plot-from", metavar="TIME", help="Plot from this time on: 90, 20m or 1h30.")
]
PlotTo = Annotated[str | None, typer.Option("--plot-to", metavar="TIME", help="Plot up to this time.")]
