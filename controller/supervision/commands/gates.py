"""Holds back a move that waits for a word, a free manual station, a carrier or a safe way on.

None of these can be planned exactly. So each is checked when a command is due, and if it is not there yet,
the load's departure is postponed by a guess and the plan repaired. The guess grows with the wait.
"""

from controller.model.line import Line
from controller.model.units import NEVER_MS
from controller.supervision.commands.delivery import withdraw
from controller.supervision.commands.upcoming import Agenda
from controller.supervision.state import Action, LineState, TrackedJob
from controller.supervision.state.shelters import (
    Places,
    can_be_blocked,
    is_shelter,
    next_attended,
    places_ahead,
    without_a_place,
)
from controller.supervision.state.tracked_job import BEFORE_ENTRY, Postponement
from controller.supervision.state.words import awaits_word, last_call_ms, word_due_ms

Positions = dict[str, tuple[int, str]]  # Each load's step and station.

_FIRST_GUESS_MS = 20_000
_LONGEST_GUESS_MS = 120_000


def postpone_gated(state: LineState, agenda: Agenda, due_actions: list[Action]) -> bool:
    """Returns whether a due action, or one that it needs, has to wait."""
    assumed: Positions = {}  # Where the actions before will have brought their loads.
    seen: set[Action] = set()
    for due in due_actions:
        needed = agenda.with_needs([due], leaving_out=seen)
        seen |= needed
        for action in sorted(needed, key=agenda.unreleased.__getitem__):
            if action.kind != "transfer" and not action.loads:
                continue
            if (
                _waits_for_word(state, action, due)
                or _waits_for_unloading(state, action, due)
                or _waits_for_finished_loads(state, action, due)
                or _waits_for_carrier(state, action, due, assumed)
                or _waits_for_shelter(state, agenda.line, action, due, assumed)
            ):
                return True
            assumed[action.job_id] = action.step, action.target
    return False


def _guess_ms(state: LineState, expected_ms: int, least_ms: int = _FIRST_GUESS_MS) -> int:
    """When a command can start that waits for something which was expected at this time."""
    if expected_ms > state.now_ms:
        return expected_ms + state.policy.word_ms
    return state.now_ms + min(max(least_ms, (state.now_ms - expected_ms) // 2), _LONGEST_GUESS_MS)


def _postpone(state: LineState, tracked: TrackedJob, postponement: Postponement, waiting_for: str) -> bool:
    tracked.postponed, tracked.delayed_by = postponement, waiting_for
    state.disturb(f"{tracked.id} waits for {waiting_for}")
    return True


def _clear_of(due: Action, action: Action | None, guess_ms: int) -> int:
    """A departure that holds up another action goes far enough back to take that one along, or pass it."""
    return (
        guess_ms
        if action is due
        else guess_ms + max(due.end_ms, action.start_ms if action else 0) - due.begin_ms
    )


def _waits_for_word(state: LineState, action: Action, due: Action) -> bool:
    tracked, index = state.jobs[action.job_id], action.step - 1
    if action.loads or not awaits_word(state.line, tracked, index):
        return False
    step, manual = tracked.job.steps[index], state.line.station[action.source].manual
    latest_ms = tracked.arrival_ms(index) + last_call_ms(step) if tracked.entered else NEVER_MS
    if action.start_ms >= latest_ms or (state.equipment[action.source].trouble and not manual):
        return False
    guess_ms = _guess_ms(state, word_due_ms(state.policy, tracked, index))
    until_ms = _clear_of(due, action, guess_ms if tracked.entered else guess_ms + step.min_ms)
    waiting_for = (
        f"a person at {action.source}" if manual else f"the signal that ends its soak in {action.source}"
    )
    return _postpone(state, tracked, Postponement(index, min(until_ms, latest_ms)), waiting_for)


def _waits_for_unloading(state: LineState, action: Action, due: Action) -> bool:
    if state.line.station[action.target].buffer:
        return False
    for job_id, (index, station) in _positions(state).items():
        other = state.jobs[job_id]
        at_its_end = index == len(other.job.steps) - 1 == len(other.visits) - 1
        if station == action.target and at_its_end and awaits_word(state.line, other, index):
            # Where a soak is at stake the guess is long, so that a rescue shelters it in time.
            guess_ms = _guess_ms(state, word_due_ms(state.policy, other, index))
            if not action.loads and state.jobs[action.job_id].job.steps[action.step - 1].max_ms < NEVER_MS:
                guess_ms = max(guess_ms, state.now_ms + _LONGEST_GUESS_MS)
            until_ms = _clear_of(due, None, guess_ms) + max(0, action.end_ms - due.end_ms)
            return _postpone(state, other, Postponement(index, until_ms), f"{station} to be unloaded")
    return False


def _waits_for_finished_loads(state: LineState, action: Action, due: Action) -> bool:
    """At a station for both ends, no rack is called that would keep a finished load out if it came late."""
    station = state.line.station[action.target]
    if not action.loads or not station.manual or station.buffer:
        return False
    free_ms = action.end_ms + state.policy.people_late_ms
    ends_ms = [
        visits[-1].leave_ms
        for other in state.jobs.in_line.values()
        if len(visits := other.visits) > other.entered and visits[-1].station == station.id
        if visits[-1].enter_ms < free_ms and other.job.steps[len(visits) - 2].max_ms < NEVER_MS
    ]
    waiting_for = f"a finished load to pass through {station.id}"
    return bool(ends_ms) and _wait_for_others(
        state, state.jobs[action.job_id], action, due, max(ends_ms), waiting_for
    )


def _waits_for_carrier(state: LineState, action: Action, due: Action, assumed: Positions) -> bool:
    if not action.loads or len(assumed.keys() | state.jobs_under_way()) < (state.line.carriers or NEVER_MS):
        return False
    tracked = state.jobs[action.job_id]
    ends_ms = [state.jobs[job_id].end_ms or NEVER_MS for job_id in state.jobs_under_way()]
    return _wait_for_others(state, tracked, action, due, min(ends_ms, default=NEVER_MS), "a free carrier")


def _waits_for_shelter(state: LineState, line: Line, action: Action, due: Action, assumed: Positions) -> bool:
    if not can_be_blocked(line) or not (action.loads or _leaves_shelter(state, action)):
        return False
    tracked, positions = state.jobs[action.job_id], _positions(state) | assumed
    before = {id: _places(line, state.jobs[id], *position) for id, position in positions.items()}
    others = {id: places for id, places in before.items() if id != tracked.id}
    prospects = [_places(line, tracked, action.step, action.target)]
    onward = places_ahead(line, tracked.job.steps, action.step, action.target)
    if action.loads and any(action.target in (places or ()) for places in others.values()):
        prospects.append(onward)  # It must also be able to get out of the way of the loads that end here.
    left_over = [without_a_place(others | {tracked.id: places}) for places in prospects]
    if not any(tracked.id in ids or len(ids) > len(without_a_place(before)) for ids in left_over):
        return False
    if not action.loads and not assumed and _is_at_a_standstill(state, tracked):
        return False
    clearing_ms = [_clearing_ms(state, state.jobs[id], positions[id][0]) for id in others]
    return _wait_for_others(state, tracked, action, due, min(clearing_ms, default=NEVER_MS), "a safe way on")


def _is_at_a_standstill(state: LineState, waiting: TrackedJob) -> bool:
    """The load that a place is kept for may be stuck behind those that wait. Then waiting frees nothing."""
    if not (waiting.postponed and waiting.postponed.since_ms):
        return False
    if any(released.moves_load and not released.action.loads for released in state.commands.values()):
        return False
    for tracked in state.jobs.in_line.values():
        index = tracked.entered - 1
        ready_ms = tracked.entered_ms[-1] + tracked.job.steps[index].min_ms
        if awaits_word(state.line, tracked, index) or state.now_ms < ready_ms + state.policy.people_late_ms:
            return False
    return True


def _wait_for_others(
    state: LineState, tracked: TrackedJob, action: Action, due: Action, expected_ms: int, waiting_for: str
) -> bool:
    index = BEFORE_ENTRY if action.loads else action.step - 1
    since_ms = tracked.postponed.since_ms if tracked.postponed and tracked.postponed.step == index else 0
    since_ms = since_ms or state.now_ms
    guess_ms = _guess_ms(state, since_ms, 2 * state.policy.word_ms)
    if expected_ms < NEVER_MS:
        guess_ms = max(guess_ms, expected_ms + state.policy.word_ms)
    return _postpone(
        state, tracked, Postponement(index, _clear_of(due, action, guess_ms), since_ms), waiting_for
    )


def _leaves_shelter(state: LineState, action: Action) -> bool:
    return is_shelter(state.line.station[action.source], state.jobs[action.job_id].job.steps[action.step - 1])


def _positions(state: LineState) -> Positions:
    """Where each load is, or has been commanded to."""
    found = {id: (job.entered - 1, job.station) for id, job in state.jobs.in_line.items() if job.station}
    moves = (released.action for released in state.commands.values() if released.moves_load)
    return found | {move.job_id: (move.step, move.target) for move in moves}


def _places(line: Line, tracked: TrackedJob, index: int, station_id: str) -> Places:
    station = line.station[station_id]
    stays = station.manual and index < len(tracked.visits) and awaits_word(line, tracked, index)
    if stays and not station.buffer:
        return frozenset([station_id])
    return places_ahead(line, tracked.job.steps, index, station_id)


def _clearing_ms(state: LineState, tracked: TrackedJob, index: int) -> int:
    """When a person is next expected to have finished with this load."""
    waits_here = index < len(tracked.visits) and awaits_word(state.line, tracked, index)
    attended = index if waits_here else next_attended(state.line, tracked.job.steps, index)
    if attended is None or attended >= len(tracked.visits):
        return NEVER_MS
    return word_due_ms(state.policy, tracked, attended)


def give_up_late_calls(state: LineState) -> None:
    """Where one station serves both ends, a rack that does not come gives it up to the finished loads."""
    for call in [released for released in state.commands.values() if released.moves_load]:
        station = state.line.station[call.action.target]
        if not call.action.loads or call.withdrawn or not station.manual or station.buffer:
            continue
        waiting = [job for job in state.jobs.in_line.values() if _is_bound_for(job, station.process)]
        if waiting and state.timers.due_else_wake(call.action.start_ms + state.policy.people_late_ms):
            tracked = state.jobs[call.action.job_id]
            withdraw(state, call)
            tracked.strand_after(1)
            until_ms = min(job.end_ms or state.now_ms + _LONGEST_GUESS_MS for job in waiting)
            state.jobs.hurry(waiting)
            _postpone(state, tracked, Postponement(BEFORE_ENTRY, until_ms), f"{station.id} to be free again")


def _is_bound_for(tracked: TrackedJob, process: str) -> bool:
    return any(step.process == process for step in tracked.steps_ahead)
