"""Releases the agenda's actions on time, and notices when the line has fallen behind its plan."""

from controller.supervision.commands.delivery import close, is_overdue, release, withdraw
from controller.supervision.commands.upcoming import Agenda, treat_action
from controller.supervision.state.actions import Action
from controller.supervision.state.line_state import Floor
from controller.supervision.state.route_changes import step_to_run


def release_due(floor: Floor, agenda: Agenda) -> None:
    policy = floor.policy
    if floor.reached(agenda.good_until_ms - policy.prepare_ms):
        agenda.look_ahead(floor, floor.now_ms)
    due = []
    for action in agenda.beginning_before(agenda.good_until_ms):
        if not floor.reached(action.begin_ms - policy.prepare_ms):
            break
        due.append(action)
    # Checked first, so that nothing goes out for a plan that is already too late.
    for action in due:
        if floor.reached(action.begin_ms - policy.retry_ms + 1):
            floor.disturb(_why_late(floor, agenda, action))
            return
    round_ = _Round(floor, agenda)
    for action in due:
        if action in agenda.unreleased:
            ready = round_.prepare(action)
            if floor.reached(action.begin_ms - policy.lead_ms) and ready:
                round_.release(action)
    for action in agenda.owed:
        if action in agenda.unreleased and round_.prepare(action):
            round_.release(action)


class _Round:
    """One pass over the actions that are due. It looks at each action once."""

    def __init__(self, floor: Floor, agenda: Agenda) -> None:
        self._floor, self._agenda = floor, agenda
        self._open = {released.action: released for released in floor.commands.values()}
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
            return not released or (released.report is not None and not is_overdue(self._floor, released))
        if self._agenda.goes_first(action, need):
            return True
        if self.prepare(need):
            self.release(need)
        return False

    def release(self, action: Action) -> None:
        floor, agenda = self._floor, self._agenda
        needs = [self._open[need] for need in agenda.needs(action) if need in self._open]
        due_ms = min(floor.now_ms, max(action.begin_ms - floor.policy.lead_ms, agenda.adopted_ms))
        self._open[action] = release(floor, action, needs, due_ms)
        agenda.mark_released(action)


def _why_late(floor: Floor, agenda: Agenda, action: Action) -> str:
    needed = {need for waiting in agenda.with_needs([action]) for need in agenda.needs(waiting)}
    for released in floor.commands.values():
        if released.action in needed and released.report is None:
            return f"{released.action.equipment} did not acknowledge a command in time"
        if released.action in needed and is_overdue(floor, released):
            return f"{released.action.equipment} is running late"
    return f"a command to {action.equipment} could not be released in time"


def watch_drift(floor: Floor, agenda: Agenda) -> None:
    """Lateness that the plan's slack takes up needs nothing. Any other calls for a repair."""
    policy = floor.policy
    for released in list(floor.commands.values()):
        action = released.action
        if action.kind == "treat" and not released.moves_load:
            continue
        if floor.equipment[action.equipment].trouble or released.withdrawn:
            continue
        if released.report is None and floor.reached(action.start_ms):
            floor.disturb(f"{action.equipment} did not acknowledge a command in time")
        elif is_overdue(floor, released):
            if any(released.id in c.needs and c.started_ms is None for c in floor.commands.values()):
                floor.disturb(f"{action.equipment} is running late")
        elif released.natural_end_ms > (released.repaired_end_ms or action.end_ms) + policy.noise_ms:
            crowded = agenda.beginning_before(released.natural_end_ms - policy.noise_ms)
            if any(action in agenda.needs(later) for later in crowded):
                floor.disturb(f"{action.equipment} is running late")
    for tracked in floor.in_line.values():
        index = tracked.entered - 1
        visit = tracked.visits[index]
        late_ms = tracked.entered_ms[index] - visit.enter_ms
        if tracked.station and abs(late_ms) > policy.noise_ms and visit.hoist:
            step = step_to_run(floor.line, tracked, index)
            planned_ms = visit.leave_ms - visit.enter_ms
            too_short = step.min_ms and planned_ms - late_ms < step.min_ms
            if too_short or planned_ms - late_ms > max(step.max_ms, planned_ms):
                floor.disturb(f"{tracked.id} came {'late' if late_ms > 0 else 'early'} to {visit.station}")


def tend_treats(floor: Floor) -> None:
    """Keep exactly one treat open for each load that is in a tank or on its way there."""
    wanted = {(job.id, job.entered - 1, job.station) for job in floor.in_line.values() if job.station}
    wanted |= {
        (c.action.job_id, c.action.step, c.action.target)
        for c in floor.commands.values()
        if c.moves_load and (not c.withdrawn or c.started_ms)
    }
    covered = set()
    for released in [c for c in floor.commands.values() if c.action.kind == "treat"]:
        action = released.action
        key = (action.job_id, action.step, action.target)
        tracked = floor.jobs.get(action.job_id)
        if released.moves_load or (
            key in wanted and not (released.withdrawn and released.started_ms is None)
        ):
            covered.add(key)
        elif released.started_ms is not None:
            # A tank may see a load before the hoist's own report gets here.
            if not tracked or not floor.load_moves(tracked.id) or action.step < tracked.entered:
                close(floor, released)
        elif tracked and action.step < len(tracked.left_ms) and tracked.visits[action.step].station == key[2]:
            close(floor, released)
        elif floor.disturbance:
            withdraw(floor, released)
    for job_id, step, station in sorted(wanted - covered):
        equipment = floor.equipment[station]
        if equipment.record.in_touch and floor.reached(equipment.failed_ms + floor.policy.lead_ms):
            release(floor, treat_action(floor.jobs[job_id], step, not_before_ms=floor.now_ms))
