"""Sets up a search for new jobs. The line runs on, so what falls due meanwhile is frozen."""

from itertools import islice

import numpy as np

from controller.model.input.fields import MAX_JOBS_PER_ORDER
from controller.model.plan import HoistPath
from controller.model.situation import Situation
from controller.supervision.commands.upcoming import Agenda
from controller.supervision.planning_task import Task
from controller.supervision.replanning.plan_exchange import booking_for_search, skipped_steps
from controller.supervision.replanning.prepare_repair import Attempt, obstacle
from controller.supervision.state.learned_margins import margins_in_force
from controller.supervision.state.line_state import Floor


def begin_search(floor: Floor, agenda: Agenda, time_limit_ms: int, allowance_ms: int) -> Attempt | None:
    """None if no queued job can be planned now."""
    policy, outlook = floor.policy, agenda.outlook
    jobs = []
    routes: dict[int, str | None] = {}
    for tracked in sorted(islice(floor.queued.values(), MAX_JOBS_PER_ORDER), key=lambda job: job.serial):
        if cause := obstacle(floor, outlook.line, tracked, routes):
            floor.set_aside(tracked, cause)
        else:
            jobs.append(tracked.job)
    if not jobs:
        return None
    flexible = policy.flexible and bool(floor.booked)
    if len(jobs) == 1 and not flexible:
        time_limit_ms = 0
    deadline_ms = floor.now_ms + time_limit_ms + allowance_ms
    start_ms = deadline_ms + policy.prepare_ms + 1
    if start_ms > agenda.good_until_ms:
        agenda.look_ahead(floor, start_ms)

    settled = {tracked.id: tracked.entered for tracked in floor.in_line.values()}
    bound_ms = {hoist: max(time_ms, start_ms) for hoist, time_ms in agenda.bound_ms.items()}
    frozen = agenda.with_needs([*agenda.beginning_before(start_ms), *agenda.owed])
    for action in frozen.union(c.action for c in floor.commands.values() if c.moves_load):
        if action.kind == "transfer" or action.loads:
            settled[action.job_id] = max(settled.get(action.job_id, 0), action.step + 1)
        if action.equipment in bound_ms and action in frozen:
            bound_ms[action.equipment] = max(bound_ms[action.equipment], action.end_ms)
    booked = tuple(
        booking_for_search(floor, floor.jobs[job_id], settled[job_id]) if job_id in settled else plan
        for job_id, plan in floor.booked.items()
        if job_id not in outlook.unsure
    )
    committed = {
        hoist: path_between(path, floor.now_ms, bound_ms[hoist]) for hoist, path in agenda.paths.items()
    }
    stands = tuple(stand for stand in outlook.stands if stand.end_ms > bound_ms[stand.hoist])
    situation = Situation(start_ms, booked, committed, stands, margins_in_force(floor))
    task = Task(outlook.line, situation, time_limit_ms, tuple(jobs), policy.search, flexible)
    skipped = {job_id: skipped_steps(floor.jobs[job_id]) for job_id in settled}
    return Attempt(task, floor.version, floor.now_ms, deadline_ms, skipped, outlook)


def path_between(path: HoistPath, from_ms: int, until_ms: int) -> HoistPath:
    """The rows from the last at or before `from_ms`, up to a row at `until_ms`."""
    first, last = np.searchsorted(path[:, 0], (from_ms, until_ms), side="right")
    rows = path[max(0, first - 1) : last]
    if rows[-1, 0] == until_ms:
        return rows
    position_mm = round(
        float(np.interp(until_ms, path[last - 1 : last + 1, 0], path[last - 1 : last + 1, 1]))
    )
    return np.vstack((rows, np.array([until_ms, position_mm], dtype=np.int64)))
