"""Sets a repair up after a disturbance, and takes its result in."""

from collections.abc import Mapping
from dataclasses import dataclass

from controller.model.line import Line
from controller.model.plan import JobPlan
from controller.model.situation import Situation
from controller.model.units import Window
from controller.supervision.commands.committed_paths import Outlook, look_out
from controller.supervision.commands.withdraw_unsafe import screen_commands
from controller.supervision.planning_task import Task
from controller.supervision.replanning.plan_exchange import booking_for_repair, skipped_steps
from controller.supervision.replanning.put_down import put_down_hung_loads
from controller.supervision.replanning.swap import swap_locked_loads
from controller.supervision.state.learned_margins import margins_in_force
from controller.supervision.state.line_state import Floor
from controller.supervision.state.route_changes import bridge_to_route, choose_exit
from controller.supervision.state.tracked_job import TrackedJob
from controller.supervision.state.usable_line import unsure_jobs, usable_line, why_no_route


@dataclass(frozen=True)
class Attempt:
    """A task that is running, with what is needed to take its result in."""

    task: Task
    version: int
    began_ms: int
    deadline_ms: int  # Any later, and the line has overtaken the result.
    skipped: Mapping[str, int]
    outlook: Outlook


def begin_repair(floor: Floor, previous: Line, allowance_ms: int) -> Attempt | None:
    """None while the line has yet to settle: a cancel is unconfirmed, or a running move is bound to fail."""
    rail_must_rest = put_down_hung_loads(floor, unsure_jobs(floor), previous)
    unsure = unsure_jobs(floor)
    line = usable_line(floor, unsure, previous)
    swap_locked_loads(floor, line)
    foreseen = screen_commands(floor, line, unsure)
    if rail_must_rest or _awaits_gateways(floor, foreseen):
        return None
    # A quick repair takes its time out of the lead, so that every unreleased move can keep its time.
    start_ms = floor.now_ms + floor.policy.lead_ms + max(0, allowance_ms - floor.policy.retry_ms)
    outlook = look_out(floor, line, unsure, foreseen, start_ms)
    if outlook is None:
        return None
    under_way = floor.jobs_under_way()
    _sort_out_unstarted(floor, line, under_way)
    booked: list[JobPlan] = []
    skipped = {}
    for job_id in list(floor.booked):
        tracked = floor.jobs[job_id]
        if job_id in unsure:
            _suspend(floor, tracked)
        elif job_id in under_way:
            _revise_course(floor, tracked)
            booked.append(booking_for_repair(floor, tracked, foreseen))
            skipped[job_id] = skipped_steps(tracked)
        else:
            booked.append(floor.booked[job_id])
    if _two_loads_share_a_tank(line, booked):
        return None
    for command_id, (_, end_ms) in foreseen.items():
        floor.commands[command_id].repaired_end_ms = end_ms
    situation = Situation(start_ms, tuple(booked), outlook.committed, outlook.stands, margins_in_force(floor))
    task = Task(line, situation, floor.policy.retry_ms, sound_line=floor.line)
    return Attempt(task, floor.version, floor.now_ms, start_ms - floor.policy.lead_ms // 2, skipped, outlook)


def _awaits_gateways(floor: Floor, foreseen: Mapping[str, Window]) -> bool:
    for command_id in foreseen:
        released = floor.commands[command_id]
        unconfirmed = released.withdrawn and released.started_ms is None
        if (unconfirmed or released.ended) and not floor.equipment[released.action.equipment].trouble:
            return True
    return False


def _two_loads_share_a_tank(line: Line, booked: list[JobPlan]) -> bool:
    resting = [
        plan.visits[plan.settled - 1].station for plan in booked if 0 < plan.settled < len(plan.job.steps)
    ]
    tanks = [station for station in resting if not line.station[station].buffer]
    return len(tanks) != len(set(tanks))


def obstacle(floor: Floor, line: Line, tracked: TrackedJob, routes: dict[int, str | None]) -> str | None:
    """What keeps a job from being planned. `routes` remembers the answer for jobs that share their steps."""
    if tracked.held:
        return "a resume request"
    if floor.record.paused is not None:
        return "intake to be resumed"
    steps = tracked.job.steps
    if id(steps) not in routes:
        routes[id(steps)] = why_no_route(floor, line, steps)
    return routes[id(steps)]


def _sort_out_unstarted(floor: Floor, line: Line, under_way: set[str]) -> None:
    routes: dict[int, str | None] = {}
    for tracked in list(floor.jobs.values()):
        if tracked.id in under_way:
            continue
        if tracked.cancelling:
            floor.finish(tracked, "cancelled", floor.now_ms)
        elif cause := obstacle(floor, line, tracked, routes):
            floor.set_aside(tracked, cause, floor.disturbance or "")
        elif tracked.stranded or tracked.id in floor.blocked:
            floor.set_aside(tracked, "", floor.disturbance or "")


def _suspend(floor: Floor, tracked: TrackedJob) -> None:
    moves = floor.load_moves(tracked.id)
    if tracked.missing:
        waiting_for = "an operator to say where the load is"
    else:
        carrier = floor.equipment[moves[-1].action.equipment if moves else tracked.hook or ""]
        troubles = [carrier.trouble, *(floor.equipment[move.action.equipment].trouble for move in moves)]
        waiting_for = next(
            (trouble.cause for trouble in troubles if trouble), "a free station to put the load in"
        )
    visits = tracked.visits
    tracked.strand_after(min(len(visits), moves[-1].action.step + 1 if moves else tracked.entered))
    if visits != tracked.visits:
        tracked.revision += 1
        tracked.cause = floor.disturbance or ""
    if visits != tracked.visits or waiting_for != tracked.waiting_for:
        tracked.waiting_for = waiting_for
        floor.changed(tracked)


def _revise_course(floor: Floor, tracked: TrackedJob) -> None:
    moves = floor.load_moves(tracked.id)
    settled = moves[-1].action.step + 1 if moves else tracked.entered
    if tracked.cancelling and not tracked.exit_chosen:
        choose_exit(floor.line, tracked, settled)
        floor.changed(tracked)
    if bridge_to_route(floor.line, tracked, settled):
        floor.changed(tracked)


def explain_stranded(floor: Floor, outlook: Outlook) -> None:
    for tracked in list(floor.in_line.values()):
        if tracked.stranded and tracked.id not in outlook.unsure:
            last = len(tracked.visits) - 1
            gap = why_no_route(floor, outlook.line, tracked.job.steps[last:], tracked.visits[last].station)
            waiting_for = "a resume request" if tracked.held else gap or "loads ahead of it to move on"
            if waiting_for != tracked.waiting_for:
                tracked.waiting_for = waiting_for
                floor.changed(tracked)
