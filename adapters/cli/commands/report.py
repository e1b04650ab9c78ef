"""`hoistline report`"""

import io
import sys
from enum import StrEnum
from typing import Annotated

import typer

from adapters.cli.file_options import Timezone
from adapters.cli.journal_options import DEFAULT_STATE_DIR, StateDir, journal_errors_as_input


class Format(StrEnum):
    table = "table"
    csv = "csv"
    json = "json"
    html = "html"


def command(
    job: Annotated[list[str] | None, typer.Option(metavar="ID", help="A job. May be repeated.")] = None,
    order: Annotated[list[str] | None, typer.Option(metavar="ID", help="An order. May be repeated.")] = None,
    lot: Annotated[list[str] | None, typer.Option(metavar="TEXT", help="A lot. May be repeated.")] = None,
    part: Annotated[list[str] | None, typer.Option(metavar="TEXT", help="A part. May be repeated.")] = None,
    first: Annotated[
        str | None,
        typer.Option("--from", metavar="DATE", help="The first day or moment, such as 2030-01-31."),
    ] = None,
    last: Annotated[
        str | None, typer.Option("--to", metavar="DATE", help="The last day, or the moment to stop at.")
    ] = None,
    alarms: Annotated[bool, typer.Option("--alarms", help="Print the history of alarms instead.")] = False,
    timezone: Timezone = None,
    form: Annotated[Format, typer.Option("--format", help="html is a certificate to print.")] = Format.table,
    bom: Annotated[bool, typer.Option("--bom", help="Mark CSV as UTF-8, which Excel needs.")] = False,
    state_dir: StateDir = DEFAULT_STATE_DIR,
) -> None:
    """Print the record of past and present loads from the journal. The controller may be running."""
    from adapters.journal.reader import Selection
    from adapters.reports.period import read_period, read_zone
    from adapters.reports.report import write_alarm_history, write_report

    zone = read_zone(timezone or "UTC")
    selection = Selection(
        tuple(job or ()),
        tuple(order or ()),
        *read_period(first, last, zone),
        tuple(lot or ()),
        tuple(part or ()),
    )
    if timezone is None and (first or last):
        typer.echo("Dates with no offset are read in UTC. Give --timezone for local days.", err=True)
    if form is Format.csv and isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(encoding="utf-8", newline="")
    with journal_errors_as_input():
        (write_alarm_history if alarms else write_report)(state_dir, selection, zone, form, sys.stdout, bom)
