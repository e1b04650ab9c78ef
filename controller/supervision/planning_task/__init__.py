"""Planning tasks: a snapshot of the line comes in, and a verified plan goes out.

They share nothing that changes with the supervisor, so they can run beside its loop.
"""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace

from controller.model.job import Job
from controller.model.line import Line
from controller.model.plan import JobPlan, Plan
from controller.model.situation import Situation
from controller.model.units import ALWAYS, NEVER_MS
from controller.scheduling import planner
from controller.scheduling import repair as repairing
from controller.scheduling.settings import Budget, SearchSettings
from controller.scheduling.slots.memory import Slots, plan_in_slots
from controller.supervision.planning_task.rush import plan_rush, swap_turns
from controller.verification import verify


@dataclass(frozen=True, eq=False)
class Task:
    """A search for the plans of `jobs`, or with no jobs a repair of the booked plans."""

    line: Line
    situation: Situation
    time_limit_ms: int
    jobs: tuple[Job, ...] = ()
    search: SearchSettings = SearchSettings()
    flexible: bool = False
    call_ahead_ms: int = 0  # How long before it is needed a rack is called for, where there is room for it.
    rush: bool = False  # The jobs may go before unstarted ones of a lower priority.
    end_by_ms: Mapping[str, int] = field(default_factory=dict)  # How far booked jobs may be moved.
    slots: Slots | None = None
    sound_line: Line | None = None  # With nothing failed, so that no load is sheltered off its way for good.
    former: Mapping[str, JobPlan] = field(default_factory=dict)  # From before an outage that is over.
    # Loads to fit in anew around the others before a repair, and whether unstarted jobs give way to them.
    refit: Mapping[str, bool] = field(default_factory=dict)

    @property
    def is_repair(self) -> bool:
        return not self.jobs


@dataclass(frozen=True, eq=False)
class Outcome:
    """A plan here has passed the verifier. With none, `error` says why."""

    task: Task
    plan: Plan | None
    left_out: Mapping[str, str] = field(default_factory=dict)  # Why each job got no plan. Empty: try it anew.
    error: str = ""
    slots: Slots | None = None


def warm_up() -> None:
    planner.warm_up()
    repairing.warm_up()


def run_task(task: Task, budget: Budget) -> Outcome:
    try:
        return _plan_and_verify(task, budget)
    except Exception as error:  # The loads in the line still need their commands, so this becomes an alarm.
        return Outcome(task, None, error=f"{type(error).__name__}: {error}")


def _plan_and_verify(task: Task, budget: Budget) -> Outcome:
    line, situation = task.line, task.situation
    outcome = _repair(task, budget) if task.is_repair else _search(task, budget)
    plan, left_out = outcome.plan or Plan(()), outcome.left_out
    booked = set(situation.booked)
    plan = replace(plan, jobs=tuple(job if job in booked else _loaded_late(task, job) for job in plan.jobs))
    changed = None if task.is_repair else {job.job.id for job in plan.jobs if job not in booked}
    jobs = [job_plan.job for job_plan in plan.jobs]
    violations = verify(line, jobs, plan, situation, overstays_allowed=task.is_repair, changed=changed)
    if violations:
        return Outcome(task, None, error=f"the verifier refused the plan: {violations[0]}")
    wanted = {job.id for job in task.jobs} | {job_plan.job.id for job_plan in situation.booked}
    may_wait = wanted - {job_plan.job.id for job_plan in situation.booked if job_plan.settled}
    if forgotten := wanted - {job.id for job in jobs} - (may_wait & left_out.keys()):
        return Outcome(task, None, error=f"the plan leaves out {min(forgotten)}")
    return replace(outcome, plan=plan)


def _repair(task: Task, budget: Budget) -> Outcome:
    situation = task.situation
    for job_id, goes_first in task.refit.items():
        fixed = tuple(plan for plan in situation.booked if plan.settled or not goes_first)
        if refitted := planner.replan_rest(task.line, replace(situation, booked=fixed), job_id):
            booked = (refitted if plan.job.id == job_id else plan for plan in situation.booked)
            situation = replace(situation, booked=tuple(booked))
    repaired = repairing.repair(task.line, situation, budget, sound_line=task.sound_line, former=task.former)
    return Outcome(task, repaired.plan, dict.fromkeys(repaired.dropped, ""))


def _search(task: Task, budget: Budget) -> Outcome:
    line, jobs, situation, plan, slots = task.line, task.jobs, task.situation, None, task.slots
    if slots:
        plan, slots = plan_in_slots(line, jobs, situation, slots)
    if task.rush:
        swapped = swap_turns(plan, jobs[0], task.end_by_ms) if plan and len(jobs) == 1 else None
        plan = swapped or plan_rush(line, jobs, situation, task.search, budget, task.end_by_ms) or plan
    if plan:
        return Outcome(task, plan, slots=slots)
    planned = planner.plan_jobs(
        line, jobs, situation, task.search, budget, flexible=task.flexible, end_by_ms=task.end_by_ms
    )
    return Outcome(task, planned.plan, planned.unplaced, slots=slots)


def _loaded_late(task: Task, plan: JobPlan) -> JobPlan:
    """Put a load into its first buffer no sooner than needed. Until then it can be held or reordered."""
    first = plan.visits[0]
    station = task.line.station[first.station]
    if plan.settled or len(plan.visits) == 1 or not station.buffer:
        return plan
    enter_ms = first.leave_ms - task.situation.margins.soak_window_ms(plan.job.steps[0])[0]
    earliest_ms = first.enter_ms
    if station.manual and not task.is_repair:
        enter_ms -= task.call_ahead_ms
        if station.free == ALWAYS and not task.line.carriers and plan.job.steps[0].max_ms >= NEVER_MS:
            earliest_ms = max(task.situation.start_ms, plan.job.earliest_ms)
    elif station.manual:
        return plan
    return replace(plan, visits=(replace(first, enter_ms=max(earliest_ms, enter_ms)), *plan.visits[1:]))
