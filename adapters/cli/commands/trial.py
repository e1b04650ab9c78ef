"""`hoistline trial`"""

from pathlib import Path
from typing import Annotated

import typer

from adapters.cli import plant_options as plant
from adapters.cli.file_options import (
    Columns,
    DateOrder,
    Encoding,
    LineArgument,
    OrderArgument,
    PlotFrom,
    PlotTo,
    SheetName,
    Start,
    Timezone,
)

_MOST_LOADS = 10_000
_EXIT_INTERRUPTED = 130


def command(
    line: LineArgument,
    order: OrderArgument,
    every: Annotated[
        float | None, typer.Option(metavar="S", help="Order the loads one at a time, this far apart.")
    ] = None,
    loads: Annotated[
        int | None,
        typer.Option(metavar="N", min=1, max=_MOST_LOADS, help="Cut or repeat the order to this many loads."),
    ] = None,
    duration: plant.Duration = None,
    settings_file: Annotated[
        Path | None, typer.Option("--settings", metavar="FILE", help="The controller's settings, as for run.")
    ] = None,
    replanning: Annotated[
        str | None, typer.Option(metavar="fixed|flexible", help="Whether a new order may move accepted jobs.")
    ] = None,
    as_json: plant.SummaryAsJson = False,
    plot: Annotated[Path | None, typer.Option(metavar="FILE", help="Draw the shift as SVG or PNG.")] = None,
    plot_from: PlotFrom = None,
    plot_to: PlotTo = None,
    state_dir: Annotated[
        Path | None, typer.Option(metavar="DIR", help="Keep a journal in this new directory, for report.")
    ] = None,
    fault: plant.Faults = None,
    jitter: plant.Jitter = 0,
    random_faults: plant.RandomFaults = 0,
    random_kinds: plant.RandomKinds = None,
    seed: plant.Seed = 0,
    drive: plant.DriveProfile = "mixed",
    truth: plant.Truth = None,
    late: plant.Late = 0,
    no_buttons: plant.NoButtons = False,
    signal_spread: plant.SignalSpread = 0,
    start: Start = None,
    timezone: Timezone = None,
    date_order: DateOrder = None,
    encoding: Encoding = None,
    sheet: SheetName = None,
    column: Columns = None,
) -> None:
    """Run an order through the controller and a simulated line, in virtual time and with no broker.

    Exit status: 0 all went well, 1 a rule was broken or a load could not be run, 2 bad input.
    """
    import json
    from dataclasses import asdict

    from adapters.cli.journal_options import journal_errors_as_input
    from adapters.cli.until_stopped import stop_signal
    from adapters.files.lines import read_line
    from adapters.files.orders import read_order, read_start
    from adapters.offline import has_dates
    from adapters.plots import plot_format, plot_period, save_plot
    from adapters.service.settings_sources import load_settings
    from adapters.simulator.flags import PlantFlags
    from adapters.trial.figures import figures_of
    from adapters.trial.run import TrialShift
    from adapters.trial.session import run_in_terminal, trial_options
    from adapters.trial.summary import describe_trial

    if plot:
        plot_format(plot)
    period = plot_period(plot_from, plot_to)
    flags = PlantFlags(
        fault or [],
        jitter,
        random_faults,
        random_kinds,
        seed,
        duration,
        drive,
        truth,
        late,
        no_buttons,
        signal_spread,
    )
    the_line = read_line(line, encoding)
    the_order = read_order(
        order, timezone, encoding, date_order=date_order, sheet=sheet, columns=column, line=the_line
    )
    time_zero = read_start(start or ("now" if has_dates(the_order) else None), timezone, date_order)
    policy = load_settings(settings_file, {"replanning": replanning, "time_scale": 1}).policy()
    trial = TrialShift(the_line, the_order, trial_options(the_line, policy, flags, every, loads, time_zero))
    with stop_signal() as interrupted, journal_errors_as_input():
        run_in_terminal(trial, state_dir, interrupted)
    figures = figures_of(trial)
    print(json.dumps(asdict(figures)) if as_json else describe_trial(figures))
    if plot:
        save_plot(the_line, trial.logbook.as_run(), plot, period)
    raise typer.Exit(_EXIT_INTERRUPTED if interrupted.is_set() else 0 if figures.clean else 1)
