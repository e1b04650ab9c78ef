"""Publishes jobs, the overview and the paths when they change."""

from itertools import islice

from controller.model.messages.equipment import Period
from controller.model.messages.plant import EquipmentView, JobState, Overview, PathsMessage
from controller.supervision.commands.upcoming import Agenda
from controller.supervision.interface import ClearJob, Publish
from controller.supervision.outputs.job_message import job_message
from controller.supervision.replanning.prepare_search import path_between
from controller.supervision.state import LineState, TrackedJob
from controller.supervision.state.tracked_job import finite

# A large batch is announced a slice at a time, so that commands can go out in between.
_STEPS_AT_A_TIME = 250
_CLEARS_AT_A_TIME = 100
_PATHS_AHEAD_MS = 2 * 3_600_000
_PATH_POINTS = 600
_PATHS_REFRESH_MS = 600_000


class Announcer:
    def __init__(self, state: LineState) -> None:
        self.state = state
        self._told = {j.id: _headline(j) for j in state.jobs.values() if j.revision or j.waiting_for}
        self._overview: tuple[object, ...] = ()
        self._paths_ms = 0

    def announce_pressing_jobs(self) -> None:
        for tracked in self.state.jobs.pressing.values():
            self._announce(tracked)
        self.state.jobs.pressing.clear()

    def announce_new_plans(self) -> None:
        state = self.state
        steps = 0
        while state.jobs.unannounced and steps < _STEPS_AT_A_TIME:
            tracked = state.jobs.next_to_announce()
            self._announce(tracked)
            steps += len(tracked.job.steps) + 4
        if state.jobs.unannounced:
            state.timers.wake_now()

    def _announce(self, tracked: TrackedJob) -> None:
        state = self.state
        state.effects.append(Publish(job_message(tracked, state.now_ms)))
        told = self._told.pop(tracked.id, None)
        if not tracked.outcome:
            self._told[tracked.id] = _headline(tracked)
        job_state, revision, waiting_for = _headline(tracked)
        text = f"{tracked.id} is {job_state}"
        if told and told[1] != revision > 1:
            kind, text = "job_replanned", f"{tracked.id} has a new plan, revision {revision}: {tracked.cause}"
        elif told is None or told[0] != job_state:
            kind = "job_started" if job_state == "running" else f"job_{job_state}"
        elif waiting_for and told[2] != waiting_for:
            kind = "job_waiting"
        else:
            return
        if waiting_for:
            text += f". It waits for: {waiting_for}"
        state.add_event(kind, text, order_id=tracked.order_id, job_id=tracked.id)

    def clear_finished(self) -> None:
        state = self.state
        for tracked in list(islice(state.jobs.finished.values(), _CLEARS_AT_A_TIME)):
            if not state.timers.due_else_wake(tracked.finished_ms + state.policy.keep_finished_ms):
                return
            if tracked.order_id not in state.jobs.orders:
                state.jobs.forget(tracked.id)
                state.effects.append(ClearJob(tracked.id))
                state.timers.wake_now()

    def announce_overview(self) -> None:
        state = self.state
        equipment = [(e.trouble, e.unavailable(state.now_ms)) for e in state.equipment.values()]
        seen = (state.equipment.listening, state.record.paused, equipment, *state.alarms.values())
        if seen != self._overview:
            self._overview = seen
            state.effects.append(Publish(self.overview(state.now_ms)))

    def overview(self, now_ms: int) -> Overview:
        state = self.state
        views = tuple(
            EquipmentView(
                equipment=equipment.id,
                usable=equipment.status is not None and equipment.trouble is None,
                reason=equipment.trouble.cause if equipment.trouble else "",
                unavailable=tuple(
                    Period(from_ms=a, until_ms=finite(b)) for a, b in equipment.unavailable(now_ms)
                ),
            )
            for equipment in state.equipment.values()
        )
        paused = state.record.paused is not None
        return Overview(time_ms=now_ms, paused=paused, alarms=tuple(state.alarms.values()), equipment=views)

    def announce_paths(self, agenda: Agenda | None, plan_changed: bool) -> None:
        state = self.state
        refresh_ms = self._paths_ms + _PATHS_REFRESH_MS
        if plan_changed or (state.jobs.booked and state.timers.due_else_wake(refresh_ms)):
            self._paths_ms = state.now_ms
            state.effects.append(Publish(paths_message(agenda, state.now_ms)))


def paths_message(agenda: Agenda | None, now_ms: int) -> PathsMessage:
    paths = {}
    for hoist, path in (agenda.paths if agenda else {}).items():
        rows = path_between(path, now_ms, now_ms + _PATHS_AHEAD_MS)[:_PATH_POINTS]
        paths[hoist] = [(time_ms, position_mm / 1000) for time_ms, position_mm in rows.tolist()]
    return PathsMessage(time_ms=now_ms, paths=paths)


def _headline(tracked: TrackedJob) -> tuple[JobState, int, str]:
    return tracked.row.state, tracked.revision, tracked.waiting_for
