"""A line small enough to work by hand: a metre a second, a second to lift and a second to lower."""

from dataclasses import replace

import numpy as np

from controller.model.job import Job, Step
from controller.model.line import Line, Rail, RailedHoist, Station
from controller.model.plan import JobPlan, Visit
from controller.model.situation import Situation
from controller.model.units import NEVER_MS, from_milli, to_ms
from controller.scheduling.repair import repair
from controller.verification import verify

METRES = {"IN": 0, "ACID": 1, "RINSE": 2, "PLATE1": 3, "PLATE2": 4, "SPARE": 5, "OUT": 6}


def _station(name):
    safe, buffer = name in ("RINSE", "SPARE"), name in ("IN", "OUT")
    return Station(name, name.rstrip("12"), {"rail": 1000 * METRES[name]}, buffer, safe)


LINE = Line(
    "small",
    (Rail("rail", 1_000_000, 1_000_000, 1000),),
    tuple(map(_station, METRES)),
    (RailedHoist("H", "rail", 0, (0, 6000), 1000, 1000),),
)


def only(*names):
    return replace(LINE, stations=tuple(LINE.station[name] for name in names))


def stay(station, leave_s, min_s=0, max_s=None, *, critical=False, hoist="H"):
    return (
        station,
        to_ms(leave_s),
        Step(station.rstrip("12"), to_ms(min_s), to_ms(max_s), critical=critical),
        hoist,
    )


def booked(job_id, enter_s, *stays, settled=1):
    """A plan whose moves take their right time. The last stay ends with its shortest soak."""
    visits, enter_ms = [], to_ms(enter_s)
    for (station, leave_ms, step, hoist), following in zip(stays, [*stays[1:], None], strict=True):
        if following:
            visits.append(Visit(station, enter_ms, leave_ms, hoist))
            enter_ms = leave_ms + 2000 + 1000 * abs(METRES[following[0]] - METRES[station])
        else:
            visits.append(Visit(station, enter_ms, enter_ms + step.min_ms, None))
    return JobPlan(Job(job_id, tuple(step for _, _, step, _ in stays)), tuple(visits), settled)


def stranded(plan):
    return replace(plan, visits=(replace(plan.visits[0], leave_ms=NEVER_MS, hoist=None),))


def at(start_s, *plans, metre=0, **rest):
    """The situation with the hoist free at that time and place."""
    return Situation(to_ms(start_s), plans, {"H": np.array([[to_ms(start_s), 1000 * metre]])}, **rest)


def repaired(line, situation, **options):
    result = repair(line, situation, **options)
    jobs = [plan.job for plan in result.plan.jobs]
    assert verify(line, jobs, result.plan, situation, overstays_allowed=True) == []
    return result


def course(plan):
    """Each station, and when the load leaves it in seconds."""
    return [(v.station, from_milli(v.leave_ms) if v.leave_ms < NEVER_MS else None) for v in plan.visits]


def with_station(line, name, **changes):
    return replace(line, stations=tuple(replace(s, **changes) if s.id == name else s for s in line.stations))
