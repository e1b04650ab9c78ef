"""`hoistline watch`"""

from typing import Annotated

import typer

from adapters.cli.broker_options import BrokerOptions, with_broker_options
from adapters.cli.file_options import Encoding, LineArgument
from adapters.cli.until_stopped import stop_signal


@with_broker_options
def command(
    line: LineArgument,
    as_json: Annotated[
        bool, typer.Option("--json", help="One event a line as JSON, with notices on standard error.")
    ] = False,
    encoding: Encoding = None,
    *,
    bus: BrokerOptions,
) -> None:
    """Print the line's events and alarms as they happen."""
    from adapters.dashboard.watch import watch
    from adapters.files.lines import read_line

    with stop_signal() as stopped:
        watch(read_line(line, encoding), bus.access(), as_json, stopped)
