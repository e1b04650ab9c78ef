"""`hoistline plan`"""

import re
from enum import StrEnum
from pathlib import Path
from typing import Annotated, Any

import typer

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
from adapters.cli.progress import search_progress, warm_planner
from adapters.cli.terminal import tell
from adapters.cli.until_stopped import stop_signal
from controller.model.units import to_ms
from controller.scheduling.settings import SwarmSettings

_SWARM = SwarmSettings()
_EXIT_NO_PLAN = 1
_EXIT_INTERRUPTED = 130


class Method(StrEnum):
    BEST = "best"
    PAPER = "paper"


def _search(flag: str, metavar: str, text: str) -> Any:
    return typer.Option(flag, metavar=metavar, help=text, rich_help_panel="Search")


def _swarm(text: str) -> Any:
    return typer.Option(metavar="N", help=text, rich_help_panel="Particle swarm")


def command(
    line: LineArgument,
    order: OrderArgument,
    as_json: Annotated[bool, typer.Option("--json", help="Print only the plan, as JSON.")] = False,
    steps: Annotated[bool, typer.Option("--steps", help="Also list every step of every job.")] = False,
    plot: Annotated[Path | None, typer.Option(metavar="FILE", help="Draw the plan as SVG or PNG.")] = None,
    plot_from: PlotFrom = None,
    plot_to: PlotTo = None,
    method: Annotated[
        Method, _search("--method", "best|paper", "paper is the published swarm alone.")
    ] = Method.BEST,
    time_limit_s: Annotated[
        float | None, _search("--time-limit", "S", "Seconds to search. best takes 2.")
    ] = None,
    work: Annotated[
        int | None, _search("--work", "N", "A budget of work. With it alone, runs repeat exactly.")
    ] = None,
    seed: Annotated[int, _search("--seed", "N", "Seeds the search.")] = 0,
    workers: Annotated[int | None, _search("--workers", "N", "Threads, if not one for each core.")] = None,
    sequence: Annotated[
        str | None, _search("--sequence", "J2,J8,...", "Insert in this order, with no search.")
    ] = None,
    particles: Annotated[int, _swarm("The size of the swarm.")] = _SWARM.particles,
    iterations: Annotated[int, _swarm("How often it moves.")] = _SWARM.iterations,
    inertia_start: Annotated[float, _swarm("The inertia weight at first.")] = _SWARM.inertia_start,
    inertia_end: Annotated[float, _swarm("The inertia weight at last.")] = _SWARM.inertia_end,
    own_pull: Annotated[float, _swarm("The pull to a particle's own best.")] = _SWARM.own_pull,
    swarm_pull: Annotated[float, _swarm("The pull to the swarm's best.")] = _SWARM.swarm_pull,
    start: Start = None,
    timezone: Timezone = None,
    date_order: DateOrder = None,
    encoding: Encoding = None,
    sheet: SheetName = None,
    column: Columns = None,
) -> None:
    """Plan an order on an empty line.

    Exit status: 0 planned, 1 no plan exists, 2 bad input. Ctrl-C ends the search with the best plan so far.
    """
    from adapters import offline
    from adapters.cli.plan_tables import describe_plan
    from adapters.files.lines import read_line
    from adapters.files.orders import read_order, read_start
    from adapters.files.plans import to_model
    from adapters.plots import plot_format, plot_period, save_plot

    if plot:
        plot_format(plot)
    period = plot_period(plot_from, plot_to)
    the_line = read_line(line, encoding)
    the_order = read_order(
        order, timezone, encoding, date_order=date_order, sheet=sheet, columns=column, line=the_line
    )
    time_zero = read_start(start or ("now" if offline.has_dates(the_order) else None), timezone, date_order)
    warm_planner()
    try:
        with stop_signal() as interrupted, search_progress() as on_progress:
            plan = offline.plan(
                the_line,
                the_order,
                method="best" if method is Method.BEST else "paper",
                time_limit_s=time_limit_s,
                work=work,
                seed=seed,
                workers=workers,
                swarm=SwarmSettings(particles, iterations, inertia_start, inertia_end, own_pull, swarm_pull),
                sequence=None if sequence is None else re.findall(r"[^,\s]+", sequence),
                start=time_zero,
                on_progress=on_progress,
                should_stop=interrupted.is_set,
            )
    except offline.NoPlanError as error:
        for reason in str(error).splitlines():
            tell(reason)
        raise typer.Exit(_EXIT_NO_PLAN) from None
    in_detail = to_model(plan, the_line, offline.jobs_at(the_order, the_line, time_zero))
    solve_s, bound_ms = plan.solve_s or 0, to_ms(plan.lower_bound_s or 0)
    print(
        plan.to_json() if as_json else describe_plan(the_line, in_detail, solve_s, bound_ms, time_zero, steps)
    )
    limit_s = offline.DEFAULT_TIME_LIMIT_S if time_limit_s is None else time_limit_s
    if method is Method.BEST and work is None and solve_s > 1.5 * limit_s + 1:
        tell(f"The first plan took {solve_s:.0f} s. The time limit ends only the search for a better one.")
    if plot:
        save_plot(the_line, in_detail, plot, period)
    if interrupted.is_set():
        tell("Interrupted. This is the best plan so far.")
        raise typer.Exit(_EXIT_INTERRUPTED)
