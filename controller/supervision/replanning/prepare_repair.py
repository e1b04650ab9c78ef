"""Sets a repair up after a disturbance, and takes its result in."""

from collections.abc import Mapping
from dataclasses import dataclass

from controller.model.line import Line
from controller.model.plan import JobPlan
from controller.model.situation import Situation
from controller.model.units import NEVER_MS, Window
from controller.supervision.commands.committed_paths import Commitments, foresee_commitments
from controller.supervision.commands.withdraw_unsafe import withdraw_unsafe_commands
from controller.supervision.planning_task import Task
from controller.supervision.replanning.outage import FormerPlans
from controller.supervision.replanning.plan_exchange import booking_for_repair, job_to_plan, skipped_steps
from controller.supervision.replanning.put_down import put_down_hung_loads
from controller.supervision.replanning.swap import swap_locked_loads
from controller.supervision.state import LineState, TrackedJob
from controller.supervision.state.learned_margins import margins_in_force
from controller.supervision.state.route_changes import bridge_to_route, choose_exit
from controller.supervision.state.usable_line import unsure_jobs, usable_line, why_no_route


@dataclass(frozen=True)
class Attempt:
    """A task that is running, with what is needed to take its result in."""

    task: Task
    version: int
    began_ms: int
    deadline_ms: int  # Any later, and the line has overtaken the result.
    skipped: Mapping[str, int]
    commitments: Commitments


def begin_repair(state: LineState, previous: Line, outage: FormerPlans, allowance_ms: int) -> Attempt | None:
    """None while the line has yet to settle: a cancel is unconfirmed, or a running move is bound to fail."""
    state.own_faults.pop("move_refused", None)
    rail_must_rest = put_down_hung_loads(state, unsure_jobs(state), previous)
    unsure = unsure_jobs(state)
    line = usable_line(state, unsure, previous)
    swap_locked_loads(state, line)
    foreseen = withdraw_unsafe_commands(state, line, unsure)
    if rail_must_rest or _awaits_gateways(state, foreseen):
        return None
    # A quick repair takes its time out of the lead, so that every unreleased move can keep its time.
    policy = state.policy
    start_ms = state.now_ms + policy.lead_ms + policy.slowness_ms + max(0, allowance_ms - policy.notice_ms)
    bound = foresee_commitments(state, line, unsure, foreseen, start_ms)
    if bound is None:
        return None
    under_way = state.jobs_under_way()
    _sort_out_unstarted(state, line, under_way)
    booked: list[JobPlan] = []
    skipped = {}
    for job_id in list(state.jobs.booked):
        tracked = state.jobs[job_id]
        if job_id in unsure:
            _suspend(state, tracked)
        elif job_id in under_way:
            _revise_route(state, tracked)
            booked.append(booking_for_repair(state, tracked, foreseen))
            skipped[job_id] = skipped_steps(tracked)
        elif tracked.postponed:
            booked.append(JobPlan(job_to_plan(tracked), tracked.visits))
        else:
            booked.append(state.jobs.booked[job_id])
    former = outage.to_resume(line)
    for job_id in state.jobs.queued:
        if job_id in former and len(former[job_id].visits) == len(state.jobs[job_id].job.steps):
            booked.append(JobPlan(job_to_plan(state.jobs[job_id]), former[job_id].visits))
    if _two_loads_share_a_tank(line, booked):
        return None
    for command_id, (_, end_ms) in foreseen.items():
        state.commands[command_id].repaired_end_ms = end_ms
    situation = Situation(start_ms, tuple(booked), bound.committed, bound.stands, margins_in_force(state))
    task = Task(
        line,
        situation,
        policy.notice_ms,
        sound_line=state.line,
        former=former,
        refit=_to_refit(state, booked),
    )
    return Attempt(task, state.version, state.now_ms, start_ms - policy.lead_ms // 2, skipped, bound)


def _to_refit(state: LineState, booked: list[JobPlan]) -> dict[str, bool]:
    """A late rack takes the next gap, and leaves the loads in baths alone.

    A load that is held up further on is left to the repair, which loses far less by sliding the whole plan.
    """
    found = {}
    for plan in (plan for plan in booked if 0 < plan.settled < len(plan.job.steps)):
        tracked, step, visit = (
            state.jobs[plan.job.id],
            plan.job.steps[plan.settled - 1],
            plan.visits[plan.settled - 1],
        )
        waits = plan.settled == 1 >= tracked.entered and state.line.station[visit.station].manual
        if waits and step.max_ms >= NEVER_MS and visit.leave_ms < visit.enter_ms + step.min_ms:
            found[tracked.id] = True
        elif tracked.id in state.jobs.hurried:
            found[tracked.id] = state.jobs.hurried[tracked.id]
    return found


def _awaits_gateways(state: LineState, foreseen: Mapping[str, Window]) -> bool:
    commands = (state.commands[command_id] for command_id in foreseen)
    return any(
        not state.equipment[c.action.equipment].trouble for c in commands if c.awaits_cancel or c.ended
    )


def _two_loads_share_a_tank(line: Line, booked: list[JobPlan]) -> bool:
    resting = [p.visits[p.settled - 1].station for p in booked if 0 < p.settled < len(p.job.steps)]
    tanks = [station for station in resting if not line.station[station].buffer]
    return len(tanks) != len(set(tanks))


def obstacle(state: LineState, line: Line, tracked: TrackedJob, routes: dict[int, str | None]) -> str | None:
    """What keeps a job from being planned. `routes` remembers the answer for jobs that share their steps."""
    if tracked.held:
        return "a resume request"
    if state.record.paused is not None:
        return "intake to be resumed"
    steps = tracked.job.steps
    if id(steps) not in routes:
        routes[id(steps)] = why_no_route(state, line, steps)
    return routes[id(steps)]


def _sort_out_unstarted(state: LineState, line: Line, under_way: set[str]) -> None:
    routes: dict[int, str | None] = {}
    for tracked in list(state.jobs.values()):
        if tracked.id in under_way:
            continue
        if tracked.cancelling:
            tracked.finish("cancelled", state.now_ms)
        elif cause := obstacle(state, line, tracked, routes):
            tracked.set_aside(cause, state.disturbance or "")
        elif tracked.stranded or tracked.id in state.jobs.blocked:
            tracked.set_aside("", state.disturbance or "")


def _suspend(state: LineState, tracked: TrackedJob) -> None:
    moves = state.commands.load_moves(tracked.id)
    if tracked.place.missing:
        waiting_for = "an operator to say where the load is"
    elif tracked.place.step_unclear:
        waiting_for = "an operator to say which step the load is in"
    else:
        carrier = state.equipment[moves[-1].action.equipment if moves else tracked.hook or ""]
        troubles = [carrier.trouble, *(state.equipment[move.action.equipment].trouble for move in moves)]
        waiting_for = next((t.cause for t in troubles if t), "a free station to put the load in")
    visits = tracked.visits
    tracked.strand_after(min(len(visits), moves[-1].action.step + 1 if moves else tracked.entered))
    if visits != tracked.visits:
        tracked.revision += 1
        tracked.cause = state.disturbance or ""
    tracked.waiting_for = waiting_for


def _revise_route(state: LineState, tracked: TrackedJob) -> None:
    moves = state.commands.load_moves(tracked.id)
    settled = moves[-1].action.step + 1 if moves else tracked.entered
    if tracked.cancelling and not tracked.exit_chosen:
        choose_exit(state.line, tracked, settled)
    bridge_to_route(state.line, tracked, settled)


def explain_stranded(state: LineState, commitments: Commitments) -> None:
    for tracked in list(state.jobs.in_line.values()):
        if tracked.stranded and tracked.id not in commitments.unsure:
            steps = tracked.job.steps[len(tracked.visits) - 1 :]
            gap = why_no_route(state, commitments.line, steps, tracked.visits[-1].station)
            tracked.waiting_for = (
                "a resume request" if tracked.held else gap or "loads ahead of it to move on"
            )
