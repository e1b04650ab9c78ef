"""Mends the booked plans after a disturbance, changing as little as it can. The loads in the line come first.

A plan that still holds is kept. One that does not is retimed in its old order. If that leaves a load in harm
or with no route, a rescue looks for something better. Unstarted jobs then keep their places if they still fit.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from controller.model.job import Job, Step
from controller.model.line import FixedTimeHoist, Line, Station
from controller.model.plan import JobPlan, Plan, Visit
from controller.model.situation import Situation
from controller.scheduling.compiled import Table
from controller.scheduling.equipment import Numbering, numbering_of
from controller.scheduling.paths import derive_paths
from controller.scheduling.paths import warm_up as warm_up_paths
from controller.scheduling.repair.harm import WORTH_A_CHANGE
from controller.scheduling.repair.rescue import rescue
from controller.scheduling.repair.retiming import IMPOSSIBLE, assess, schedule_of, settle
from controller.scheduling.repair.site import Site, site_of
from controller.scheduling.repair.stays import booked_stays, plan_of
from controller.scheduling.settings import Budget

__all__ = ["Repair", "repair", "warm_up"]

_OWN_EFFORT = Budget()


@dataclass(frozen=True, slots=True)
class Repair:
    plan: Plan
    dropped: tuple[str, ...]  # Unstarted jobs that have to be planned anew.


def repair(line: Line, situation: Situation, budget: Budget = _OWN_EFFORT) -> Repair:
    """The plan holds the booked jobs in their order, less the dropped. An unchanged job is the same object."""
    numbering = numbering_of(line)
    site = site_of(numbering, situation)
    loads = [plan for plan in situation.booked if 0 < plan.settled < len(plan.job.steps)]
    of_loads, rescued = _routes_of_loads(numbering, site, situation, loads, budget)
    unstarted = _unstarted_with_routes(numbering, situation)
    earliest_ms = [plan.job.earliest_ms for plan in unstarted]
    schedule = schedule_of(site, of_loads, list(unstarted.values()), earliest_ms)
    kept = np.ones(len(schedule.jobs), np.int64)
    assess(schedule, IMPOSSIBLE)
    settle(schedule, kept, rescued)

    times_ms, stays = schedule.network.time_ms, schedule.stays
    moves_before = np.concatenate([[0], np.cumsum(times_ms[:-1] != stays["planned_ms"])]).tolist()
    mended = {plan: plan for plan in situation.booked if plan.settled}
    for plan, (first, end, _), fits in zip((*loads, *unstarted), schedule.jobs.tolist(), kept, strict=True):
        if fits and (plan.settled or moves_before[first] != moves_before[end]):
            mended[plan] = plan_of(numbering, plan, stays[first:end], times_ms[first:end])
        elif fits:
            mended[plan] = plan
    job_plans = tuple(mended[plan] for plan in situation.booked if plan in mended)
    dropped = tuple(plan.job.id for plan in situation.booked if plan not in mended)
    return Repair(Plan(job_plans, derive_paths(line, job_plans, situation)), dropped)


def _routes_of_loads(
    numbering: Numbering, site: Site, situation: Situation, loads: Sequence[JobPlan], budget: Budget
) -> tuple[list[Table], bool]:
    """The rows of each load, and whether they are a rescue's and not the booked ones."""
    booked = [stays for plan in loads if (stays := booked_stays(numbering, situation, plan)) is not None]
    harm = IMPOSSIBLE
    if len(booked) == len(loads):
        for stays in booked:
            stays["booked_ms"] = stays["planned_ms"]
        harm = assess(schedule_of(site, booked, (), ()), IMPOSSIBLE)
    if harm:
        found = rescue(numbering, site, situation, loads, budget)
        if not found.harm or found.harm + WORTH_A_CHANGE < harm:
            return found.stays, True
    return booked, False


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
    warm_up_paths()
    line = Line("warm-up", (), (Station("T1", "p"), Station("T2", "q")), (FixedTimeHoist("H", 1, 1),))
    job = Job("J", (Step("p", 0, 1), Step("q")))
    repair(line, Situation(10, (JobPlan(job, (Visit("T1", 0, 1, "H"), Visit("T2", 2, 2, None)), 1),)))
