"""Releases the agenda's actions on time, and notices when the line has fallen behind its plan."""

from controller.supervision.commands.delivery import is_overdue, release, withdraw
from controller.supervision.commands.gates import postpone_gated
from controller.supervision.commands.lateness import as_delayed, certain_delay_ms, foresee, tolerance_ms
from controller.supervision.commands.upcoming import Agenda, treat_action
from controller.supervision.state import Action, LineState
from controller.supervision.state.route_changes import step_to_run


def release_due(state: LineState, agenda: Agenda) -> None:
    policy = state.policy
    if state.timers.due_else_wake(agenda.good_until_ms - policy.prepare_ms):
        agenda.look_ahead(state, state.now_ms)
    due = []
    for action in agenda.beginning_before(agenda.good_until_ms):
        if not state.timers.due_else_wake(action.begin_ms - policy.prepare_ms):
            break
        due.append(action)
    if not due and not agenda.owed:
        return
    # Checked first, so that nothing goes out for a plan that is already too late.
    if postpone_gated(state, agenda, due):
        return
    foreseen = foresee(state)
    for action in due:
        if state.timers.due_else_wake(action.begin_ms - policy.notice_ms + 1):
            state.disturb(_why_late(state, agenda, action))
            return
        late_ms = certain_delay_ms(state, action, foreseen)
        if late_ms > policy.noise_ms and late_ms > tolerance_ms(state):
            state.disturb(f"{action.equipment} is running late")
            return
    round_ = _Round(state, agenda)
    for action in due:
        if action in agenda.unreleased:
            ready = round_.prepare(action)
            if state.timers.due_else_wake(action.begin_ms - policy.lead_ms) and ready:
                round_.release(action)
    for action in agenda.owed:
        if action in agenda.unreleased and round_.prepare(action):
            round_.release(action)


class _Round:
    """One pass over the actions that are due. It looks at each action once."""

    def __init__(self, state: LineState, agenda: Agenda) -> None:
        self._state, self._agenda = state, agenda
        self._open = {released.as_planned: released for released in state.commands.values()}
        self._ready: dict[Action, bool] = {}

    def prepare(self, action: Action) -> bool:
        """Release what the action needs. Returns whether all of that is acknowledged and on time."""
        if action not in self._ready:
            met = [self._meet(need, action) for need in self._agenda.needs(action)]
            self._ready[action] = all(met)
        return self._ready[action]

    def _meet(self, need: Action, action: Action) -> bool:
        if need not in self._agenda.unreleased:
            released = self._open.get(need)
            return not released or (released.report is not None and not is_overdue(self._state, released))
        if self._agenda.goes_first(action, need):
            return True
        if self.prepare(need):
            self.release(need)
        return False

    def release(self, action: Action) -> None:
        state, agenda = self._state, self._agenda
        needs = [self._open[need] for need in agenda.needs(action) if need in self._open]
        due_ms = min(state.now_ms, max(action.begin_ms - state.policy.lead_ms, agenda.adopted_ms))
        delayed = as_delayed(state, action)
        self._open[action] = release(state, delayed, needs, due_ms)
        if delayed is not action:
            self._open[action].planned = action
        agenda.mark_released(action)


def _why_late(state: LineState, agenda: Agenda, action: Action) -> str:
    needed = {need for waiting in agenda.with_needs([action]) for need in agenda.needs(waiting)}
    for released in state.commands.values():
        if released.as_planned in needed and released.report is None:
            return f"{released.action.equipment} did not acknowledge a command in time"
        if released.as_planned in needed and is_overdue(state, released):
            return f"{released.action.equipment} is running late"
    return f"a command to {action.equipment} could not be released in time"


def watch_drift(state: LineState, agenda: Agenda) -> None:
    """Small lateness is absorbed as commands go out. Any other calls for a repair."""
    policy = state.policy
    for released in list(state.commands.values()):
        action = released.action
        if action.kind == "treat" and not released.moves_load:
            continue
        if state.equipment[action.equipment].trouble or released.withdrawn:
            continue
        if released.report is None and state.timers.due_else_wake(action.start_ms):
            state.disturb(f"{action.equipment} did not acknowledge a command in time")
        elif is_overdue(state, released):
            if state.now_ms > state.record.incident_over_ms + policy.grace_ms:
                state.note_incident(f"{action.equipment} ran late")
            if any(released.id in c.needs and c.started_ms is None for c in state.commands.values()):
                state.disturb(f"{action.equipment} is running late")
        elif (
            released.natural_end_ms
            > (released.repaired_end_ms or released.as_planned.end_ms) + policy.noise_ms
        ):
            crowded = agenda.beginning_before(released.natural_end_ms - tolerance_ms(state))
            if any(released.as_planned in agenda.needs(later) for later in crowded):
                state.disturb(f"{action.equipment} is running late")
    for tracked in state.jobs.in_line.values():
        index = tracked.entered - 1
        visit = tracked.visits[index]
        late_ms = tracked.entered_ms[index] - visit.enter_ms
        if tracked.station and abs(late_ms) > policy.noise_ms and visit.hoist:
            step = step_to_run(state.line, tracked, index)
            planned_ms = visit.leave_ms - visit.enter_ms
            too_short = step.min_ms and 0 < step.min_ms - planned_ms + late_ms > tolerance_ms(state)
            if too_short or planned_ms - late_ms > max(step.max_ms, planned_ms):
                state.disturb(f"{tracked.id} came {'late' if late_ms > 0 else 'early'} to {visit.station}")


def tend_treats(state: LineState) -> None:
    """Keep exactly one treat open for each load that is in a tank or on its way there."""
    wanted = {(job.id, job.entered - 1, job.station) for job in state.jobs.in_line.values() if job.station}
    wanted |= {
        (c.action.job_id, c.action.step, c.action.target)
        for c in state.commands.values()
        if c.moves_load and (not c.withdrawn or c.started_ms)
    }
    covered = set()
    for released in [c for c in state.commands.values() if c.action.kind == "treat"]:
        action = released.action
        key = (action.job_id, action.step, action.target)
        tracked = state.jobs.get(action.job_id)
        if released.moves_load or (key in wanted and not released.awaits_cancel):
            covered.add(key)
        elif released.started_ms is not None:
            # A tank may see a load before the hoist's own report gets here.
            if not tracked or not state.commands.load_moves(tracked.id) or action.step < tracked.entered:
                del state.commands[released.id]
        elif released.by_hand and (not tracked or action.step < len(tracked.left_ms)):
            withdraw(state, released)  # With no button, the gateway never learns that it is over.
        elif tracked and action.step < len(tracked.left_ms) and tracked.visits[action.step].station == key[2]:
            del state.commands[released.id]
        elif state.disturbance:
            withdraw(state, released)
    for job_id, step, station in sorted(wanted - covered):
        equipment = state.equipment[station]
        retry_ms = equipment.failed_ms + state.policy.lead_ms
        if equipment.record.in_touch and state.timers.due_else_wake(retry_ms):
            release(state, treat_action(state.jobs[job_id], step, not_before_ms=state.now_ms))
