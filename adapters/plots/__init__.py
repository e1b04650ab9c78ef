"""Internal: draws a plan as a time-way diagram, or as a Gantt chart where the hoists have no positions.

A line and a plan come in, and an SVG or PNG file goes out. Every time and position drawn is the plan's own.
Only the envelope of a run is added, from the model's physics.
"""

from pathlib import Path

from adapters.plots.time_axis import WHOLE_PLAN, PlotPeriod
from adapters.plots.time_axis import plot_period as plot_period
from controller.model.line import Line
from controller.model.mistakes import InputError, Mistake
from controller.model.plan import Plan

_FORMATS = ("svg", "png")


def plot_format(path: Path) -> str:
    """The format that the file's name asks for. Call it before a long search, to fail early."""
    suffix = path.suffix.lower().removeprefix(".")
    if suffix not in _FORMATS:
        raise InputError([Mistake((), f"cannot plot to {path}: the name must end in .svg or .png")])
    if not path.parent.is_dir():
        raise InputError([Mistake((), f"cannot plot to {path}: there is no folder {path.parent}")])
    return suffix


def save_plot(line: Line, plan: Plan, path: Path, period: PlotPeriod = WHOLE_PLAN) -> None:
    file_format = plot_format(path)
    from adapters.plots.figure import render  # matplotlib takes most of a second to import.

    image = render(line, plan, file_format, period)
    try:
        path.write_bytes(image)
    except OSError as error:
        raise InputError([Mistake((), f"cannot plot to {path}: {error.strerror}")]) from error
