"""`hoistline run`"""

from functools import partial
from pathlib import Path
from typing import Annotated

import typer

from adapters.cli.broker_options import BrokerOptions, with_broker_options
from adapters.cli.file_options import Encoding, LineArgument


@with_broker_options
def command(
    line: LineArgument,
    settings_file: Annotated[
        Path | None,
        typer.Option("--settings", envvar="HOISTLINE_SETTINGS", metavar="FILE", help="A TOML settings file."),
    ] = None,
    state_dir: Annotated[
        Path | None, typer.Option(metavar="DIR", help="Holds the journal. By default, hoistline-state.")
    ] = None,
    replanning: Annotated[
        str | None, typer.Option(metavar="fixed|flexible", help="Whether a new order may move accepted jobs.")
    ] = None,
    method: Annotated[str | None, typer.Option(metavar="best|paper", help="How to search.")] = None,
    time_limit: Annotated[float | None, typer.Option(metavar="S", help="The longest search.")] = None,
    seed: Annotated[int | None, typer.Option(metavar="N", help="The search's seed.")] = None,
    time_scale: Annotated[
        float | None, typer.Option(metavar="N", help="For simulations: run the line's clock N times as fast.")
    ] = None,
    metrics_port: Annotated[
        int | None, typer.Option(metavar="PORT", help="Serve /metrics, /healthz and /readyz.")
    ] = None,
    log_level: Annotated[
        str | None, typer.Option(metavar="LEVEL", help="debug, info, warning or error.")
    ] = None,
    encoding: Encoding = None,
    *,
    bus: BrokerOptions,
) -> None:
    """Control a line until stopped. With no --broker, start an embedded one on loopback."""
    from adapters.cli.until_stopped import stop_signal

    with stop_signal() as stopped:
        from adapters.files.lines import read_line
        from adapters.service.settings_sources import load_settings
        from adapters.service.wiring import run_controller

        flags = {
            "state_dir": state_dir,
            "replanning": replanning,
            "method": method,
            "time_limit_s": time_limit,
            "seed": seed,
            "time_scale": time_scale,
            "metrics_port": metrics_port,
            "log_level": log_level,
        }
        settings = load_settings(settings_file, flags | bus.given())
        read = partial(read_line, line, encoding)
        raise typer.Exit(run_controller(read(), settings, stopped.is_set, reread=read))
