"""`hoistline dashboard`"""

from typing import Annotated

import typer

from adapters.cli.broker_options import BrokerOptions, with_broker_options
from adapters.cli.file_options import Encoding, LineArgument
from adapters.cli.until_stopped import stop_signal


@with_broker_options
def command(
    line: LineArgument,
    port: Annotated[int, typer.Option(min=0, max=65535, metavar="N", help="0 takes a free port.")] = 8080,
    host: Annotated[
        str, typer.Option(metavar="ADDRESS", help="Where to listen. The page has no login.")
    ] = "127.0.0.1",
    encoding: Encoding = None,
    *,
    bus: BrokerOptions,
) -> None:
    """Serve a read-only web page that shows the line live."""
    from adapters.dashboard.server import serve_dashboard
    from adapters.files.lines import read_line

    layout, access = read_line(line, encoding), bus.access()
    with stop_signal() as stopped, serve_dashboard(layout, access, port, host) as url:
        typer.echo(f"The dashboard of {layout.id}, from {access.url}, is at {url}")
        stopped.wait()
