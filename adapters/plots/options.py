"""The options of every command that plots."""

from typing import Annotated

import typer

PlotFrom = Annotated[
    str | None, typer.Option("--plot-from", metavar="TIME", help="Plot from this time on: 90, 20m or 1h30.")
]
PlotTo = Annotated[str | None, typer.Option("--plot-to", metavar="TIME", help="Plot up to this time.")]
