"""`hoistline dashboard`"""

import time
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from adapters.cli.broker_options import BrokerOptions, with_broker_options
from adapters.cli.file_options import Encoding, LineArgument
from adapters.cli.until_stopped import stop_signal

if TYPE_CHECKING:
    from adapters.mqtt.access import BrokerAccess

_STOP_POLL_S = 0.1


def _option(flag: str, text: str, **more: Any) -> Any:
    return typer.Option(flag, help=text, rich_help_panel="Actions and TLS", **more)


@with_broker_options
def command(
    line: LineArgument,
    port: Annotated[int, typer.Option(min=0, max=65535, metavar="N", help="0 takes a free port.")] = 8080,
    host: Annotated[
        str, typer.Option(metavar="ADDRESS", help="Where to listen. Watching needs no login.")
    ] = "127.0.0.1",
    actions: Annotated[
        bool, _option("--actions", "Let operators sign in with their broker logins, and act.")
    ] = False,
    idle_minutes: Annotated[
        int,
        _option(
            "--idle-minutes", "End a sign-in after this long with no action.", min=1, max=1440, metavar="N"
        ),
    ] = 15,
    sign_in_broker: Annotated[
        str | None,
        _option("--sign-in-broker", "The address that takes passwords, if not --broker.", metavar="URL"),
    ] = None,
    tls_cert: Annotated[
        Path | None, _option("--tls-cert", "Serve HTTPS with this certificate.", metavar="FILE")
    ] = None,
    tls_key: Annotated[Path | None, _option("--tls-key", "That certificate's key.", metavar="FILE")] = None,
    plain_http: Annotated[
        bool, _option("--plain-http", "Allow --actions beyond loopback without TLS, as behind a proxy.")
    ] = False,
    encoding: Encoding = None,
    *,
    bus: BrokerOptions,
) -> None:
    """Serve a web page that shows the line live, and with --actions lets operators run it."""
    from adapters.dashboard.server import serve_dashboard
    from adapters.dashboard.sessions import SignIn
    from adapters.files.lines import read_line
    from controller.model.mistakes import InputError, Mistake

    if tls_key and not tls_cert:
        raise InputError([Mistake((), "--tls-key needs its certificate", "give --tls-cert")])
    layout, access = read_line(line, encoding), bus.access()
    sign_in = SignIn(operators_access(bus, sign_in_broker), 60 * idle_minutes) if actions else None
    tls = (tls_cert, tls_key) if tls_cert else None
    serving = serve_dashboard(layout, access, port, host, sign_in=sign_in, tls=tls, plain_http=plain_http)
    with stop_signal() as stopped, serving as url:
        typer.echo(f"The dashboard of {layout.id}, from {access.url}, is at {url}")
        # Any thread may take a signal, and its handler then runs only once this one wakes.
        while not stopped.is_set():
            time.sleep(_STOP_POLL_S)


def operators_access(bus: BrokerOptions, url: str | None) -> "BrokerAccess":
    """Without the dashboard's own certificate, which would let in any name with any password."""
    return replace(bus, broker=[url] if url else bus.broker, cert_file=None, key_file=None).access()
