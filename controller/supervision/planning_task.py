"""Planning tasks. They share nothing that changes with the supervisor, so they can run beside its loop."""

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
    sound_line: Line | None = None  # With nothing failed, so that no load is sheltered off its way for good.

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
    left_out: Mapping[str, str]
    if task.is_repair:
        repaired = repairing.repair(line, situation, budget, sound_line=task.sound_line)
        plan, left_out = repaired.plan, dict.fromkeys(repaired.dropped, "")
    else:
        planned = planner.plan_jobs(line, task.jobs, situation, task.search, budget, flexible=task.flexible)
        plan, left_out = planned.plan, planned.unplaced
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
    return Outcome(task, plan, left_out)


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
