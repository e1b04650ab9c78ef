"""Plans jobs of a higher priority ahead of those that have not started, which then follow in their order."""

from collections.abc import Mapping, Sequence
from dataclasses import replace

from controller.model.job import Job
from controller.model.line import Line
from controller.model.plan import JobPlan, Plan
from controller.model.situation import Situation
from controller.scheduling.planner import plan_jobs
from controller.scheduling.repair import repair
from controller.scheduling.settings import Budget, SearchSettings

_MOST_TRIES = 4


def swap_turns(in_turn: Plan, job: Job, end_by_ms: Mapping[str, int]) -> Plan | None:
    """Give a job the plan of an earlier one with the same steps, and each such job the next one's.

    The moves stay as they are, so a cyclic pattern keeps its pace.
    """
    own = next(plan for plan in in_turn.jobs if plan.job.id == job.id)
    alike = (p for p in in_turn.jobs if not p.settled and p.job.steps == job.steps)
    passed = [
        p for p in alike if p.job.priority < job.priority and job.earliest_ms <= p.start_ms < own.start_ms
    ]
    swapped: dict[JobPlan, JobPlan] = {}
    vacant = own
    for plan in sorted(passed, key=_first_move_ms, reverse=True):
        if (
            vacant.end_ms <= end_by_ms.get(plan.job.id, plan.end_ms)
            and vacant.start_ms >= plan.job.earliest_ms
        ):
            swapped[plan], vacant = JobPlan(plan.job, vacant.visits), plan
    if not swapped:
        return None
    swapped[own] = JobPlan(job, vacant.visits)
    return replace(in_turn, jobs=tuple(swapped.get(plan, plan) for plan in in_turn.jobs))


def plan_rush(
    line: Line,
    jobs: Sequence[Job],
    situation: Situation,
    search: SearchSettings,
    budget: Budget,
    end_by_ms: Mapping[str, int],
) -> Plan | None:
    """None if passing gains nothing. A job that would end too late is not passed, nor are those before it."""
    passed = [plan for plan in situation.booked if not plan.settled and plan.job.priority < jobs[0].priority]
    passed.sort(key=_first_move_ms)
    in_turn = plan_jobs(line, jobs, situation, budget=Budget(work=0))
    to_beat_ms = None if in_turn.unplaced else _end_ms(in_turn.plan.jobs[-len(jobs) :])
    for _ in range(_MOST_TRIES):
        behind = set(passed)
        ahead = replace(situation, booked=tuple(plan for plan in situation.booked if plan not in behind))
        first = plan_jobs(line, jobs, ahead, search, budget)
        rushed = first.plan.jobs[-len(jobs) :]
        if not passed or first.unplaced or (to_beat_ms is not None and _end_ms(rushed) >= to_beat_ms):
            return None
        shift_ms = max(0, max(map(_first_move_ms, rushed)) + 1 - _first_move_ms(passed[0]))
        mended = repair(
            line, replace(situation, booked=(*first.plan.jobs, *(_shifted(p, shift_ms) for p in passed)))
        )
        too_late = {p.job.id for p in mended.plan.jobs if p.end_ms > end_by_ms.get(p.job.id, p.end_ms)}
        if not too_late and not mended.dropped:
            return mended.plan
        places = [place for place, plan in enumerate(passed) if plan.job.id in (*too_late, *mended.dropped)]
        passed = passed[max(places, default=0) + 1 :]
    return None


def _first_move_ms(plan: JobPlan) -> int:
    return plan.visits[0].leave_ms


def _end_ms(plans: Sequence[JobPlan]) -> int:
    return max(plan.end_ms for plan in plans)


def _shifted(plan: JobPlan, by_ms: int) -> JobPlan:
    visits = (replace(v, enter_ms=v.enter_ms + by_ms, leave_ms=v.leave_ms + by_ms) for v in plan.visits)
    return JobPlan(plan.job, tuple(visits))
