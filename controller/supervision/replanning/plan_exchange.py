"""Hands tracked jobs to the planners, and takes their new plans back.

A planner sees a load from its present station on. `skipped` counts the steps before that.
"""

from collections.abc import Mapping
from dataclasses import replace

from controller.model.job import Job, Step
from controller.model.plan import JobPlan, Visit
from controller.model.units import NEVER_MS, Window
from controller.supervision.commands.delivery import news_due_ms
from controller.supervision.state import LineState, TrackedJob
from controller.supervision.state.learned_margins import with_reserve
from controller.supervision.state.route_changes import hold_point, step_to_run
from controller.supervision.state.tracked_job import BEFORE_ENTRY
from controller.supervision.state.words import awaits_word


def job_to_plan(tracked: TrackedJob) -> Job:
    """Of a job that has not started."""
    if not (wait := tracked.postponed):
        return tracked.job
    if wait.step == BEFORE_ENTRY or not tracked.visits:
        return replace(tracked.job, earliest_ms=max(tracked.job.earliest_ms, wait.until_ms))
    late_ms = wait.until_ms - tracked.visits[wait.step].leave_ms
    return replace(
        tracked.job, earliest_ms=max(tracked.job.earliest_ms, tracked.visits[0].enter_ms + late_ms)
    )


def skipped_steps(tracked: TrackedJob) -> int:
    return tracked.entered if tracked.hook else max(0, tracked.entered - 1)


def booking_for_search(state: LineState, tracked: TrackedJob, settled: int) -> JobPlan:
    """The plan in its own times. An overstay that a rescue chose counts as allowed."""
    steps = [step_to_run(state.line, tracked, index) for index in range(len(tracked.job.steps))]
    for index, visit in enumerate(tracked.visits):
        soak_ms = min(NEVER_MS, visit.leave_ms - visit.enter_ms)
        if not steps[index].min_ms <= soak_ms <= steps[index].max_ms:
            max_ms = NEVER_MS if visit.leave_ms >= NEVER_MS else max(soak_ms, steps[index].max_ms)
            steps[index] = replace(steps[index], min_ms=min(soak_ms, steps[index].min_ms), max_ms=max_ms)
    return _trimmed(tracked, steps, list(tracked.visits), settled)


def booking_for_repair(state: LineState, tracked: TrackedJob, foreseen: Mapping[str, Window]) -> JobPlan:
    """The plan with actual and foreseen times for all that has happened or been commanded."""
    visits = list(tracked.visits)
    settled = tracked.entered
    if settled:
        visits[settled - 1] = replace(visits[settled - 1], enter_ms=tracked.entered_ms[-1])
    for released in state.commands.load_moves(tracked.id):
        step, (start_ms, end_ms) = released.action.step, foreseen[released.id]
        if step:
            visits[step - 1] = replace(visits[step - 1], leave_ms=max(start_ms, visits[step - 1].enter_ms))
        visits[step] = replace(visits[step], enter_ms=end_ms)
        settled = step + 1
    steps = [step_to_run(state.line, tracked, index) for index in range(len(tracked.job.steps))]
    if (wait := tracked.postponed) and settled - 1 <= wait.step < min(len(visits), len(steps) - 1):
        step_there, soak_ms = steps[wait.step], wait.until_ms - visits[wait.step].enter_ms
        steps[wait.step] = replace(step_there, min_ms=max(step_there.min_ms, min(soak_ms, step_there.max_ms)))
    steps[settled - 1 : -1] = [with_reserve(state, step) for step in steps[settled - 1 : -1]]
    last = visits[settled - 1]
    if settled == len(steps):
        visits[-1] = replace(last, leave_ms=_foreseen_unloading_ms(state, tracked, last, steps[-1]))
    elif tracked.held and (stop := hold_point(state.line, tracked, settled - 1)) is not None:
        # The plan ends at the buffer, and gets its open end when it is taken back.
        steps = [*steps[:stop], Step(steps[stop].process, detour=steps[stop].detour)]
        if len(visits) > stop:
            visits = [*visits[:stop], replace(visits[stop], leave_ms=visits[stop].enter_ms, hoist=None)]
    return _trimmed(tracked, steps, visits, settled)


def _foreseen_unloading_ms(state: LineState, tracked: TrackedJob, visit: Visit, step: Step) -> int:
    if awaits_word(state.line, tracked, len(tracked.visits) - 1):
        guess_ms = tracked.postponed.until_ms if tracked.postponed else 0
        return max(visit.enter_ms + step.planned_min_ms, guess_ms, state.now_ms)
    leave_ms = visit.enter_ms + step.planned_min_ms
    for released in state.commands.to(visit.station):
        if released.action.job_id == tracked.id and released.action.unloads:
            leave_ms = max(leave_ms, news_due_ms(state, released) or released.action.end_ms)
    if leave_ms + state.policy.grace_ms < state.now_ms:
        return state.now_ms + max(2 * state.policy.lead_ms, (state.now_ms - leave_ms) // 2)
    return leave_ms


def _trimmed(tracked: TrackedJob, steps: list[Step], visits: list[Visit], settled: int) -> JobPlan:
    skipped = skipped_steps(tracked)
    job = replace(tracked.job, steps=tuple(steps[skipped:]), earliest_ms=0)
    return JobPlan(job, tuple(visits[skipped:]), settled - skipped)


def take_plan(state: LineState, tracked: TrackedJob, plan: JobPlan, skipped: int, cause: str) -> None:
    settled = skipped + plan.settled
    recipe_steps = iter(step for step in tracked.job.steps[settled:] if step.bridge or not step.detour)
    ahead = [step if step.detour else next(recipe_steps) for step in plan.job.steps[plan.settled :]]
    steps = (*tracked.job.steps[:settled], *ahead, *recipe_steps)
    before = tracked.visits
    if steps != tracked.job.steps:
        tracked.job = replace(tracked.job, steps=steps)
    visits = (*before[:skipped], *plan.visits)
    if len(visits) < len(steps):
        visits = (*visits[:-1], replace(visits[-1], leave_ms=NEVER_MS, hoist=None))
    else:
        tracked.waiting_for = ""
    if _still_to_do(before, settled, len(steps)) != _still_to_do(visits, settled, len(steps)):
        tracked.visits = visits
        if not tracked.first_plan and len(visits) == len(steps):
            on_route = (visit for visit, step in zip(visits, steps, strict=True) if not step.detour)
            tracked.first_plan = tuple((visit.enter_ms, visit.leave_ms) for visit in on_route)
        tracked.revision += 1
        tracked.cause = cause if tracked.revision > 1 else ""
    elif before != visits:
        state.jobs.correct_times(tracked, visits)


def _still_to_do(visits: tuple[Visit, ...], settled: int, step_count: int) -> tuple[object, ...]:
    if not settled:
        return visits
    present = visits[settled - 1]
    return () if settled == step_count else (present.leave_ms, present.hoist, *visits[settled:])
