"""Sets up a search for new jobs. The line runs on, so what falls due meanwhile is frozen."""

from itertools import islice

import numpy as np

from controller.model.input.fields import MAX_JOBS_PER_ORDER
from controller.model.plan import HoistPath
from controller.model.situation import Situation
from controller.model.units import NEVER_MS
from controller.scheduling.slots.memory import Slots
from controller.supervision.commands.upcoming import Agenda
from controller.supervision.planning_task import Task
from controller.supervision.replanning.plan_exchange import booking_for_search, job_to_plan, skipped_steps
from controller.supervision.replanning.prepare_repair import Attempt, obstacle
from controller.supervision.state import LineState, TrackedJob
from controller.supervision.state.learned_margins import margins_in_force


def begin_search(
    state: LineState, agenda: Agenda, slots: Slots, time_limit_ms: int, allowance_ms: int
) -> Attempt | None:
    """None if no queued job can be planned now."""
    policy, commitments = state.policy, agenda.commitments
    jobs = []
    routes: dict[int, str | None] = {}
    for tracked in sorted(islice(state.jobs.queued.values(), MAX_JOBS_PER_ORDER), key=lambda job: job.serial):
        if cause := obstacle(state, commitments.line, tracked, routes):
            tracked.set_aside(cause)
        else:
            jobs.append(job_to_plan(tracked))
    if not jobs:
        return None
    top = max(job.priority for job in jobs)
    if rush := policy.allows_rush and _may_pass(state, top):
        jobs = [job for job in jobs if job.priority == top]
    flexible = policy.flexible and bool(state.jobs.booked)
    if len(jobs) == 1 and not flexible:
        time_limit_ms = 0
    deadline_ms = state.now_ms + time_limit_ms + allowance_ms
    start_ms = deadline_ms + policy.prepare_ms + 1
    if start_ms > agenda.good_until_ms:
        agenda.look_ahead(state, start_ms)

    settled = {tracked.id: tracked.entered for tracked in state.jobs.in_line.values()}
    bound_ms = {hoist: max(time_ms, start_ms) for hoist, time_ms in agenda.bound_ms.items()}
    frozen = agenda.with_needs([*agenda.beginning_before(start_ms), *agenda.owed])
    for action in frozen.union(c.action for c in state.commands.values() if c.moves_load):
        if action.kind == "transfer" or action.loads:
            settled[action.job_id] = max(settled.get(action.job_id, 0), action.step + 1)
        if action.equipment in bound_ms and action in frozen:
            bound_ms[action.equipment] = max(bound_ms[action.equipment], action.end_ms)
    booked = tuple(
        booking_for_search(state, state.jobs[job_id], settled[job_id]) if job_id in settled else plan
        for job_id, plan in state.jobs.booked.items()
        if job_id not in commitments.unsure
    )
    committed = {id: path_between(path, state.now_ms, bound_ms[id]) for id, path in agenda.paths.items()}
    stands = tuple(stand for stand in commitments.stands if stand.end_ms > bound_ms[stand.hoist])
    situation = Situation(start_ms, booked, committed, stands, margins_in_force(state))
    # A pattern beats moving promises, but it knows nothing of due times.
    in_slots = policy.search.method == "best" and not (flexible and any(job.due_ms for job in jobs))
    task = Task(
        commitments.line,
        situation,
        time_limit_ms,
        tuple(jobs),
        policy.search,
        flexible,
        call_ahead_ms=policy.people_late_ms,
        rush=rush,
        end_by_ms={id: _end_by_ms(state, state.jobs[id]) for id in state.jobs.booked if flexible or rush},
        slots=slots if in_slots else None,
    )
    skipped = {job_id: skipped_steps(state.jobs[job_id]) for job_id in settled}
    return Attempt(task, state.version, state.now_ms, deadline_ms, skipped, commitments)


def _may_pass(state: LineState, priority: int) -> bool:
    """Whether there is a job to pass. A rush ends in a repair, which must not meet a load that waits."""
    if priority == 1 or any(tracked.stranded for tracked in state.jobs.in_line.values()):
        return False
    return any(
        p.job.priority < priority and id not in state.jobs.in_line for id, p in state.jobs.booked.items()
    )


def _end_by_ms(state: LineState, tracked: TrackedJob) -> int:
    """No job is made late or moved far past its first promise. It may always keep its present end."""
    latest_ms = (tracked.promised_end_ms or NEVER_MS) + state.policy.max_slip_ms
    return max(tracked.end_ms or NEVER_MS, min(latest_ms, tracked.job.due_ms or NEVER_MS))


def path_between(path: HoistPath, from_ms: int, until_ms: int) -> HoistPath:
    """The rows from the last at or before `from_ms`, up to a row at `until_ms`."""
    first, last = np.searchsorted(path[:, 0], (from_ms, until_ms), side="right")
    rows = path[max(0, first - 1) : last]
    if rows[-1, 0] == until_ms:
        return rows
    position_mm = round(float(np.interp(until_ms, *path[last - 1 : last + 1].T)))
    return np.vstack((rows, np.array([until_ms, position_mm], dtype=np.int64)))
