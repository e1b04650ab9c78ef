"""Repair: mends the booked plans after a disturbance, with the least change. Loads in the line come first.

In come the line as it now is and the situation, in which what has happened or been commanded is a fact. Out
go the plans, and the unstarted jobs that have to be planned anew. A plan that still holds is kept. One that
does not is *retimed* in its old order. If that leaves a load in harm or with no route, a *rescue* looks for
other stations, hoists and orders. Unstarted jobs keep their places if they still fit.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from controller.model.job import Job, Step
from controller.model.line import FixedTimeHoist, Line, Station
from controller.model.plan import JobPlan, Plan, Visit
from controller.model.situation import Situation
from controller.scheduling.jit.kernels import Table
from controller.scheduling.motion.paths import derive_paths
from controller.scheduling.motion.paths import warm_up as warm_up_paths
from controller.scheduling.repair.harm import is_worth_a_change
from controller.scheduling.repair.rescue.search import find_rescue
from controller.scheduling.repair.retime.retime import IMPOSSIBLE, retime, schedule_of
from controller.scheduling.repair.retime.schedule import Schedule, empty_schedule
from controller.scheduling.repair.stay_table import booked_stays, plan_of
from controller.scheduling.settings import Budget
from controller.scheduling.tables.line_tables import Numbering, numbering_of

__all__ = ["Repair", "repair", "warm_up"]

_OWN_EFFORT = Budget()


@dataclass(frozen=True, slots=True)
class Repair:
    plan: Plan
    dropped: tuple[str, ...]  # Unstarted jobs that have to be planned anew.


def repair(
    line: Line, situation: Situation, budget: Budget = _OWN_EFFORT, *, sound_line: Line | None = None
) -> Repair:
    """The plan holds the booked jobs in their order, less the dropped. An unchanged job is the same object.

    `sound_line` has the same stations, and the hoists that have failed too. It keeps a rescue from sheltering
    a load where no hoist could ever take it on.
    """
    numbering = numbering_of(line)
    empty = empty_schedule(numbering, situation)
    loads = [plan for plan in situation.booked if 0 < plan.settled < len(plan.job.steps)]
    of_loads = list(_with_routes(numbering, situation, loads).values())
    harm = retime(schedule_of(empty, of_loads), False) if len(of_loads) == len(loads) else IMPOSSIBLE
    is_rescued = False
    if harm:
        found = find_rescue(numbering, numbering_of(sound_line or line), empty, situation, loads, budget)
        if is_rescued := is_worth_a_change(harm, found.harm):
            of_loads = found.stays
    waiting = sorted(
        (plan for plan in situation.booked if not plan.settled), key=lambda p: p.visits[0].leave_ms
    )
    unstarted = _with_routes(numbering, situation, waiting)
    schedule = schedule_of(empty, of_loads, list(unstarted.values()))
    schedule.jobs["earliest_ms"][len(loads) :] = [plan.job.earliest_ms for plan in unstarted]
    retime(schedule, is_rescued)

    mended = _plans_of(numbering, schedule, (*loads, *unstarted))
    job_plans = tuple(mended.get(plan, plan) for plan in situation.booked if plan.settled or plan in mended)
    dropped = tuple(plan.job.id for plan in situation.booked if not plan.settled and plan not in mended)
    return Repair(Plan(job_plans, derive_paths(line, job_plans, situation)), dropped)


def _with_routes(
    numbering: Numbering, situation: Situation, plans: Sequence[JobPlan]
) -> dict[JobPlan, Table]:
    return {plan: stays for plan in plans if (stays := booked_stays(numbering, situation, plan)) is not None}


def _plans_of(numbering: Numbering, schedule: Schedule, booked: Sequence[JobPlan]) -> dict[JobPlan, JobPlan]:
    """The new plan of each booked one that still fits."""
    times_ms, stays, jobs = schedule.network.time_ms, schedule.stays, schedule.jobs
    moved_before = np.concatenate([[0], np.cumsum(times_ms[:-1] != stays["planned_ms"])])
    has_moved, fits = (
        moved_before[jobs["first"]] != moved_before[jobs["end"]],
        stays["queued"][jobs["end"] - 1],
    )
    return {
        plan: plan_of(numbering, plan, stays[first:end], times_ms[first:end])
        if plan.settled or moved
        else plan
        for plan, (first, end, _), moved, fit in zip(booked, jobs.tolist(), has_moved, fits, strict=True)
        if fit
    }


def warm_up() -> None:
    """Compile every kernel, or load it from the cache, by rescuing a load that is already late."""
    line = Line("warm-up", (), (Station("T1", "p"), Station("T2", "q")), (FixedTimeHoist("H", 1, 1),))
    job = Job("J", (Step("p", 0, 1), Step("q")))
    repair(line, Situation(10, (JobPlan(job, (Visit("T1", 0, 1, "H"), Visit("T2", 2, 2, None)), 1),)))
    warm_up_paths()
