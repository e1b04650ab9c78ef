"""Repair: mends the booked plans after a disturbance, with the least change. Loads in the line come first.

In come the line as it now is and the situation, in which what has happened or been commanded is a fact. Out
go the plans, and the unstarted jobs that have to be planned anew. A plan that still holds is kept. One that
does not is *retimed* in its old order. If that leaves a load in harm or with no route, a *rescue* looks for
other stations, hoists and orders. Unstarted jobs then fit in between, in their order of loading.
"""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from heapq import heapreplace

import numpy as np

from controller.model.job import Job, Step
from controller.model.line import FixedTimeHoist, Line, Station
from controller.model.plan import JobPlan, Plan, Visit
from controller.model.situation import Situation
from controller.model.units import NEVER_MS
from controller.scheduling.jit.kernels import Table
from controller.scheduling.motion.paths import derive_paths
from controller.scheduling.motion.paths import warm_up as warm_up_paths
from controller.scheduling.repair.harm import is_worth_a_change
from controller.scheduling.repair.rescue.search import find_rescue
from controller.scheduling.repair.retime.retime import IMPOSSIBLE, find_times, schedule_of
from controller.scheduling.repair.retime.schedule import Schedule, empty_schedule
from controller.scheduling.repair.stay_table import booked_stays, plan_of
from controller.scheduling.settings import Budget
from controller.scheduling.tables.line_tables import NONE, Numbering, numbering_of

__all__ = ["Repair", "repair", "warm_up"]

_OWN_EFFORT = Budget()


@dataclass(frozen=True, slots=True)
class Repair:
    plan: Plan
    dropped: tuple[str, ...]  # Unstarted jobs that have to be planned anew.


def repair(
    line: Line,
    situation: Situation,
    budget: Budget = _OWN_EFFORT,
    *,
    sound_line: Line | None = None,
    former: Mapping[str, JobPlan] | None = None,
) -> Repair:
    """The plan holds the booked jobs in their order, less the dropped. An unchanged job is the same object.

    `sound_line` has the same stations, and the hoists that have failed too. It keeps a rescue from sheltering
    a load where no hoist could ever take it on.

    `former` has plans from before an outage that is now over, by job id. The jobs go back to those stations
    and that order if this keeps those plans' ends better, and does the loads no clear harm.
    """
    numbering, sound = numbering_of(line), numbering_of(sound_line or line)
    harm, mended = _mend(numbering, sound, situation, budget, {})
    if former:
        resumed_harm, resumed = _mend(numbering, sound, situation, budget, former)
        if is_worth_a_change(harm, resumed_harm) or (
            _worst_slip(resumed, former) <= _worst_slip(mended, former)
            and not is_worth_a_change(resumed_harm, harm)
        ):
            mended = resumed
    job_plans = tuple(mended.get(plan, plan) for plan in situation.booked if plan.settled or plan in mended)
    dropped = tuple(plan.job.id for plan in situation.booked if not plan.settled and plan not in mended)
    return Repair(Plan(job_plans, derive_paths(line, job_plans, situation)), dropped)


def _mend(
    numbering: Numbering,
    sound: Numbering,
    situation: Situation,
    budget: Budget,
    former: Mapping[str, JobPlan],
) -> tuple[int, dict[JobPlan, JobPlan]]:
    """The harm to the loads, and the new plan of each booked one that is not dropped or wholly settled."""
    empty = empty_schedule(numbering, situation)
    guides = {plan: _guide(plan, former.get(plan.job.id)) for plan in situation.booked}
    loads = {plan: guide for plan, guide in guides.items() if 0 < plan.settled < len(plan.job.steps)}
    of_loads = list(_with_routes(numbering, situation, {plan: plan for plan in loads}).values())
    harm, is_rescued = IMPOSSIBLE, False
    if len(of_loads) == len(loads) and all(plan is guide for plan, guide in loads.items()):
        harm = find_times(schedule_of(empty, of_loads), False)
    if harm:
        found = find_rescue(numbering, sound, empty, situation, loads, budget)
        if is_rescued := is_worth_a_change(harm, found.harm):
            harm, of_loads = found
    waiting = sorted((p for p in guides if not p.settled), key=lambda p: guides[p].visits[0].leave_ms)
    unstarted = _with_routes(numbering, situation, {plan: guides[plan] for plan in waiting})
    schedule = schedule_of(empty, of_loads, list(unstarted.values()))
    plans = *loads, *unstarted
    schedule.jobs["earliest_ms"] = [plan.job.earliest_ms for plan in plans]
    schedule.jobs["booked_end_ms"] = [guides[plan].end_ms for plan in plans]
    if numbering.line.carriers is not None:
        _hand_on_carriers(numbering.line.carriers, situation, schedule)
    find_times(schedule, is_rescued)
    return harm, _plans_of(numbering, schedule, {p: p if p.settled else guides[p] for p in plans})


def _guide(plan: JobPlan, former: JobPlan | None) -> JobPlan:
    """The former plan from where the job now is, if it has the same steps left. Otherwise the present one."""
    if former is None or len(former.visits) < len(former.job.steps):
        return plan
    if not plan.settled:
        is_same = [step.process for step in former.job.steps] == [step.process for step in plan.job.steps]
        return JobPlan(plan.job, former.visits) if is_same and former.visits != plan.visits else plan
    left = [step.process for step in plan.job.steps[plan.settled :] if not step.detour]
    steps = [(index, step.process) for index, step in enumerate(former.job.steps) if not step.detour]
    if len(left) >= len(steps) or [process for _, process in steps[len(steps) - len(left) :]] != left:
        return plan
    return replace(former, settled=steps[-len(left) - 1][0] + 1)


def _worst_slip(mended: Mapping[JobPlan, JobPlan], former: Mapping[str, JobPlan]) -> tuple[int, int]:
    """Fewer jobs in the plan count as worse than any slip."""
    slips_ms = (plan.end_ms - former[plan.job.id].end_ms for plan in mended.values() if plan.job.id in former)
    return -len(mended), max(slips_ms, default=0)


def _hand_on_carriers(count: int, situation: Situation, schedule: Schedule) -> None:
    """Each unstarted job takes the carrier that is booked to be back first."""
    jobs, ends_ms = schedule.jobs, schedule.stays["turn"][schedule.jobs["end"] - 1].tolist()
    holders = [(plan.end_ms, NONE) for plan in situation.booked if plan.settled >= len(plan.job.steps)]
    holders += zip(ends_ms, range(schedule.loads), strict=False)
    if len(holders) > count:  # Loads were found in the line. Those that wait are planned anew around them.
        holders = [(NEVER_MS, NONE)] * count
    holders = sorted([*holders, *[(0, NONE)] * min(count - len(holders), len(jobs))])
    for number in range(schedule.loads, len(jobs)):
        jobs[number]["carrier_ms"], jobs[number]["carrier_from"] = heapreplace(
            holders, (ends_ms[number], number)
        )


def _with_routes(
    numbering: Numbering, situation: Situation, guides: Mapping[JobPlan, JobPlan]
) -> dict[JobPlan, Table]:
    found = ((plan, booked_stays(numbering, situation, guide)) for plan, guide in guides.items())
    return {plan: stays for plan, stays in found if stays is not None}


def _plans_of(
    numbering: Numbering, schedule: Schedule, guides: Mapping[JobPlan, JobPlan]
) -> dict[JobPlan, JobPlan]:
    times_ms, stays, mended = schedule.network.time_ms, schedule.stays, {}
    moved_before = np.concatenate([[0], np.cumsum(times_ms[:-1] != stays["planned_ms"])]).tolist()
    fits = stays["queued"].tolist()
    for (plan, guide), (first, end, *_) in zip(guides.items(), schedule.jobs.tolist(), strict=True):
        if fits[end - 1]:
            may_differ = plan.settled or moved_before[first] != moved_before[end]
            mended[plan] = (
                plan_of(numbering, guide, stays[first:end], times_ms[first:end]) if may_differ else guide
            )
    return mended


def warm_up() -> None:
    """Compile every kernel, or load it from the cache, by rescuing a load that is already late."""
    line = Line("warm-up", (), (Station("T1", "p"), Station("T2", "q")), (FixedTimeHoist("H", 1, 1),))
    job = Job("J", (Step("p", 0, 1), Step("q")))
    repair(line, Situation(10, (JobPlan(job, (Visit("T1", 0, 1, "H"), Visit("T2", 2, 2, None)), 1),)))
    warm_up_paths()
