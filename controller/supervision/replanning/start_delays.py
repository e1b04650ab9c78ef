"""Says why a job starts no sooner, where a limit of the line is the reason."""

from bisect import bisect_left, bisect_right
from collections.abc import Iterable

from controller.model.line import Line
from controller.model.physics import longest_move_ms, station_holds
from controller.model.plan import JobPlan
from controller.model.units import NEVER_MS
from controller.supervision.state import LineState, TrackedJob


def explain_starts(state: LineState, line: Line, replanned: Iterable[TrackedJob]) -> None:
    waiting = [job for job in replanned if job.id in state.jobs.booked and not (job.entered or job.postponed)]
    if not waiting:
        return
    plans = list(state.jobs.booked.values()) if line.carriers else []
    starts_ms, ends_ms = sorted(plan.start_ms for plan in plans), sorted(plan.end_ms for plan in plans)
    reopening = {
        id: [end_ms for _, end_ms in periods if end_ms < NEVER_MS]
        for id, equipment in state.equipment.items()
        if (periods := equipment.unavailable(state.now_ms))
    }
    slack_ms = 4 * longest_move_ms(line)
    for tracked in waiting:
        plan, reason = state.jobs.booked[tracked.id], ""
        if plan.start_ms > max(state.now_ms, plan.job.earliest_ms) + state.policy.grace_ms:
            times_ms = [plan.start_ms - 1, *ends_ms[: bisect_right(ends_ms, plan.start_ms)][-1:]]
            in_use = max(
                bisect_left(starts_ms, time_ms) - bisect_left(ends_ms, time_ms)
                for time_ms in times_ms
                if time_ms > plan.start_ms - slack_ms
            )
            reason = _maintenance(line, plan, reopening, slack_ms) or _limit(state, line, plan, in_use)
        tracked.delayed_by = reason


def _maintenance(line: Line, plan: JobPlan, reopening: dict[str, list[int]], slack_ms: int) -> str:
    """Equipment that the job uses just after it reopens, or cannot start without."""
    for visit, step in zip(plan.visits, plan.job.steps, strict=False):
        only_one = len(line.stations_for(step)) == 1
        for id, use_ms in ((visit.station, visit.enter_ms), (visit.hoist or "", visit.leave_ms)):
            for end_ms in reopening.get(id, ()):
                if end_ms <= use_ms and (use_ms - end_ms < slack_ms or (only_one and id == visit.station)):
                    return f"the end of the maintenance of {id}"
    return ""


def _limit(state: LineState, line: Line, plan: JobPlan, in_use: int) -> str:
    if line.carriers and in_use >= line.carriers:
        if line.carriers == state.line.carriers:
            return f"a free carrier: all {line.carriers} are in use"
        return (
            f"room in the line: {line.carriers} loads can wait safely for a manual station, or have a carrier"
        )
    for index, (visit, step) in enumerate(zip(plan.visits, plan.job.steps, strict=False)):
        station = line.station[visit.station]
        restricted = len(line.stations_for(step)) < len(line.stations_by_process[step.process])
        if (station.recovery_ms or restricted) and _follows_closely(state, line, plan, index):
            if restricted:
                return f"a tank among its step's stations, {', '.join(step.stations)}"
            return f"{station.id} to recover from the load before"
    return ""


def _follows_closely(state: LineState, line: Line, plan: JobPlan, index: int) -> bool:
    """Whether the job takes a station up as soon after its last load as the line allows."""
    station = line.station[plan.visits[index].station]
    begin_ms = list(station_holds(line, plan))[index][0]
    slack_ms = state.policy.grace_ms if station.recovery_ms else 2 * longest_move_ms(line)
    return any(
        visit.station == station.id and 0 <= begin_ms - hold[1] - station.recovery_ms < slack_ms
        for other in state.jobs.booked.values()
        if other.start_ms < begin_ms < other.end_ms + slack_ms + station.recovery_ms and other is not plan
        for visit, hold in zip(other.visits, station_holds(line, other), strict=False)
    )
