"""Which jobs of a plan are held back by the carriers, by a station's recovery or by a step's own stations."""

from bisect import bisect_left
from collections import defaultdict
from collections.abc import Iterator, Sequence
from itertools import pairwise
from typing import NamedTuple

from controller.model.job import Step
from controller.model.line import Line
from controller.model.physics import longest_move_ms, station_holds
from controller.model.plan import JobPlan
from controller.model.units import NEVER_MS, Window


class _Stay(NamedTuple):
    taken_ms: int
    gone_ms: int
    plan: JobPlan
    step: Step
    is_ahead: bool  # It is not settled.


def why_waiting(line: Line, plans: Sequence[JobPlan], margin_ms: int = 0) -> dict[str, str]:
    """By job id, what it waits for, as in "a carrier". One that only queues has no entry."""
    plans = [plan for plan in plans if plan.visits]
    return dict(_for_stations(line, plans, margin_ms)) | dict(_for_carriers(line, plans, margin_ms))


def _for_carriers(line: Line, plans: Sequence[JobPlan], margin_ms: int) -> Iterator[tuple[str, str]]:
    """A job waits for a carrier if none was free for half the time since the job before it started."""
    if not line.carriers:
        return
    queue = sorted(plans, key=lambda plan: (not plan.settled, plan.start_ms))
    ends_ms = sorted(plan.end_ms + margin_ms for plan in plans)
    for before, plan, back_ms in zip(
        queue[line.carriers - 1 :], queue[line.carriers :], ends_ms, strict=False
    ):
        ready_ms = max(before.start_ms, plan.job.earliest_ms)
        if not plan.settled and back_ms > ready_ms and back_ms - ready_ms >= plan.start_ms - back_ms:
            yield plan.job.id, f"a carrier (the line has {line.carriers})"


def _for_stations(line: Line, plans: Sequence[JobPlan], margin_ms: int) -> Iterator[tuple[str, str]]:
    if not any(s.recovery_ms for s in line.stations) and not any(
        s.stations for p in plans for s in p.job.steps
    ):
        return
    stays: defaultdict[str, list[_Stay]] = defaultdict(list)
    for plan in plans:
        for index, (hold, visit) in enumerate(zip(station_holds(line, plan), plan.visits, strict=False)):
            stays[visit.station].append(_Stay(*hold, plan, plan.job.steps[index], index >= plan.settled))
    for of_station in stays.values():
        of_station.sort(key=lambda stay: stay[:2])
    exchange_ms = 3 * longest_move_ms(line)  # To take one load away, go for the next, and bring it.
    for station in line.stations:
        for before, stay in pairwise(() if station.buffer else stays[station.id]):
            idle_ms = stay.taken_ms - before.gone_ms - margin_ms
            if not stay.is_ahead or before.plan is stay.plan:
                continue
            if station.recovery_ms and idle_ms <= station.recovery_ms:
                yield stay.plan.job.id, f"{station.id} to recover"
            elif stay.step.stations and idle_ms <= exchange_ms + station.recovery_ms:
                barred = [
                    s for s in line.stations_by_process[station.process] if s.id not in stay.step.stations
                ]
                if any(s.free and _is_idle(stays[s.id], (before.gone_ms, stay.taken_ms)) for s in barred):
                    allowed = " or ".join(stay.step.stations)
                    yield (
                        stay.plan.job.id,
                        f"{allowed}, as its {station.process} step may use no other station",
                    )


def _is_idle(stays: Sequence[_Stay], period: Window) -> bool:
    following = bisect_left(stays, period[0], key=lambda stay: stay.gone_ms)
    return (stays[following].taken_ms if following < len(stays) else NEVER_MS) >= period[1]
