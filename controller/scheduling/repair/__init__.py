"""Mends the booked plans after a disturbance, changing as little as it can. The loads in the line come first.

A plan that still holds is kept. One that does not is retimed in its old order. If that leaves a load in harm
or with no route, a rescue looks for something better. Unstarted jobs keep their places if they still fit.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from controller.model.job import Job, Step
from controller.model.line import FixedTimeHoist, Line, Station
from controller.model.plan import JobPlan, Plan, Visit
from controller.model.situation import Situation
from controller.scheduling.jit.kernels import Ints, Table
from controller.scheduling.motion.paths import derive_paths
from controller.scheduling.motion.paths import warm_up as warm_up_paths
from controller.scheduling.repair.harm import is_worth_a_change
from controller.scheduling.repair.rescue.search import rescue
from controller.scheduling.repair.retime.build_network import Schedule
from controller.scheduling.repair.retime.retime import IMPOSSIBLE, assess, schedule_of, settle
from controller.scheduling.repair.site import Site, site_of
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
    site = site_of(numbering, situation)
    loads = [plan for plan in situation.booked if 0 < plan.settled < len(plan.job.steps)]
    of_loads, harm = _booked_routes(numbering, site, situation, loads)
    found = (
        rescue(numbering, numbering_of(sound_line or line), site, situation, loads, budget) if harm else None
    )
    rescued = False
    if found and is_worth_a_change(harm, found.harm):
        of_loads, rescued = found.stays, True
    unstarted = _unstarted_with_routes(numbering, situation)
    earliest_ms = [plan.job.earliest_ms for plan in unstarted]
    schedule = schedule_of(site, of_loads, list(unstarted.values()), earliest_ms)
    kept = np.ones(len(schedule.jobs), np.int64)
    assess(schedule, IMPOSSIBLE)
    settle(schedule, kept, rescued)

    mended = _plans_of(numbering, schedule, (*loads, *unstarted), kept)
    job_plans = tuple(mended.get(plan, plan) for plan in situation.booked if plan.settled or plan in mended)
    dropped = tuple(plan.job.id for plan in situation.booked if not plan.settled and plan not in mended)
    return Repair(Plan(job_plans, derive_paths(line, job_plans, situation)), dropped)


def _booked_routes(
    numbering: Numbering, site: Site, situation: Situation, loads: Sequence[JobPlan]
) -> tuple[list[Table], int]:
    """The booked rows of each load, and the harm of keeping to them."""
    booked = [stays for plan in loads if (stays := booked_stays(numbering, situation, plan)) is not None]
    if len(booked) < len(loads):
        return booked, IMPOSSIBLE
    for stays in booked:
        stays["booked_ms"] = stays["planned_ms"]
    return booked, assess(schedule_of(site, booked, (), ()), IMPOSSIBLE)


def _plans_of(
    numbering: Numbering, schedule: Schedule, booked: Sequence[JobPlan], kept: Ints
) -> dict[JobPlan, JobPlan]:
    """The new plan of each booked one that is kept."""
    times_ms, stays = schedule.network.time_ms, schedule.stays
    moved_before = np.concatenate([[0], np.cumsum(times_ms[:-1] != stays["planned_ms"])])
    mended = {}
    for plan, (first, end, _), fits in zip(booked, schedule.jobs.tolist(), kept.tolist(), strict=True):
        if fits:
            may_differ = plan.settled or moved_before[first] != moved_before[end]
            mended[plan] = (
                plan_of(numbering, plan, stays[first:end], times_ms[first:end]) if may_differ else plan
            )
    return mended


def _unstarted_with_routes(numbering: Numbering, situation: Situation) -> dict[JobPlan, Table]:
    """In their order of starting."""
    waiting = sorted(
        (plan for plan in situation.booked if not plan.settled), key=lambda plan: plan.visits[0].leave_ms
    )
    return {
        plan: stays for plan in waiting if (stays := booked_stays(numbering, situation, plan)) is not None
    }


def warm_up() -> None:
    """Compile every kernel, or load it from the cache, by rescuing a load that is already late."""
    line = Line("warm-up", (), (Station("T1", "p"), Station("T2", "q")), (FixedTimeHoist("H", 1, 1),))
    job = Job("J", (Step("p", 0, 1), Step("q")))
    repair(line, Situation(10, (JobPlan(job, (Visit("T1", 0, 1, "H"), Visit("T2", 2, 2, None)), 1),)))
    warm_up_paths()
