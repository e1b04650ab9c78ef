"""Which part of a plan is drawn, and how its times are written."""

import math
from typing import NamedTuple

from adapters.files.measures import measure_readings
from controller.model.input.fields import MAX_DURATION_S
from controller.model.mistakes import InputError, Mistake
from controller.model.plan import Plan
from controller.model.units import from_milli, to_ms

HOUR_MS = 3_600_000
_TICKS_S = (1, 2, 5, 10, 15, 30, 60, 120, 300, 600, 900, 1800, 3600, 7200, 14_400, 21_600, 43_200)
_DAY_S = 86_400


class PlotPeriod(NamedTuple):
    """From the plan's time zero. None leaves that end to the plan."""

    from_ms: int | None = None
    to_ms: int | None = None


WHOLE_PLAN = PlotPeriod()


def plot_period(from_text: str | None, to_text: str | None) -> PlotPeriod:
    """Read --plot-from and --plot-to. Raises InputError."""
    period = PlotPeriod(_read_ms("--plot-from", from_text), _read_ms("--plot-to", to_text))
    if period.to_ms is not None and period.to_ms <= (period.from_ms or 0):
        raise InputError([Mistake((), f"--plot-to must be after {'--plot-from' if from_text else 'zero'}")])
    return period


def _read_ms(flag: str, text: str | None) -> int | None:
    if text is None:
        return None
    try:
        readings = set(measure_readings(text.strip(), "time_s").values())
    except ValueError as error:
        raise InputError([Mistake((), f"{flag}: {text!r:.40} {error}")]) from None
    if len(readings) == 1 and 0 <= (seconds := readings.pop()) <= MAX_DURATION_S:
        return to_ms(seconds)
    cause = f"{flag}: {text!r:.40} is no clear time within a year of the plan's start"
    raise InputError([Mistake((), cause, "write seconds, or a time such as 20m or 1h30")])


def drawn_ms(plan: Plan, period: PlotPeriod) -> tuple[int, int]:
    """By default from time zero, unless the work starts so late that most of the picture would be empty."""
    end_ms = plan.makespan_ms if period.to_ms is None else period.to_ms
    if (start_ms := period.from_ms) is None:
        first_ms = min((job_plan.start_ms for job_plan in plan.jobs), default=0)
        start_ms = first_ms if end_ms / 2 < first_ms < end_ms else 0
    elif start_ms and start_ms >= plan.makespan_ms:
        raise InputError([Mistake((), f"--plot-from is past the plan's end, at {spelt(plan.makespan_ms)}")])
    if period.to_ms is None:
        end_ms = start_ms + round(max(end_ms - start_ms, 1000) * 1.01)
    return start_ms, end_ms


def tick_s(span_ms: int, most_ticks: int) -> int:
    """The finest step that is round on a clock."""
    least_s = span_ms / 1000 / most_ticks
    return next((step_s for step_s in _TICKS_S if step_s >= least_s), math.ceil(least_s / _DAY_S) * _DAY_S)


def hours_and_minutes(time_s: float, with_seconds: bool = False) -> str:
    minutes, seconds = divmod(round(time_s), 60)
    return f"{minutes // 60}h{minutes % 60:02}" + (f":{seconds:02}" if with_seconds else "")


def spelt(time_ms: int) -> str:
    return f"{from_milli(time_ms):,} s" + (f" ({hours_and_minutes(time_ms / 1000)})" * (time_ms >= HOUR_MS))
