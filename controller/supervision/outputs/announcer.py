"""Publishes jobs, the overview and the paths when they change."""

from itertools import islice

from controller.model.messages.equipment import Period
from controller.model.messages.plant import EquipmentView, JobState, Overview, PathsMessage
from controller.supervision.commands.upcoming import Agenda
from controller.supervision.interface import ClearJob, Publish
from controller.supervision.replanning.prepare_search import path_between
from controller.supervision.state.line_state import Floor
from controller.supervision.state.tracked_job import TrackedJob, finite

# A large batch is announced a slice at a time, so that commands can go out in between.
_STEPS_AT_A_TIME = 250
_CLEARS_AT_A_TIME = 100
_PATHS_AHEAD_MS = 2 * 3_600_000
_PATH_POINTS = 600
_PATHS_REFRESH_MS = 600_000

_STATE_EVENTS: dict[JobState, str] = {"running": "job_started"}


class Announcer:
    def __init__(self, floor: Floor) -> None:
        self.floor = floor
        self._told = {
            job.id: _headline(job) for job in floor.jobs.values() if job.revision or job.waiting_for
        }
        self._overview: tuple[object, ...] = ()
        self._paths_ms = 0

    def announce_pressing_jobs(self) -> None:
        for tracked in self.floor.pressing.values():
            self._announce(tracked)
        self.floor.pressing.clear()

    def announce_new_plans(self) -> None:
        floor = self.floor
        steps = 0
        while floor.unannounced and steps < _STEPS_AT_A_TIME:
            tracked = floor.unannounced.pop(next(iter(floor.unannounced)))
            floor.save("job", tracked.id)
            self._announce(tracked)
            steps += len(tracked.job.steps) + 4
        if floor.unannounced:
            floor.wake_ms = floor.now_ms

    def _announce(self, tracked: TrackedJob) -> None:
        floor = self.floor
        floor.effects.append(Publish(tracked.message(floor.now_ms)))
        told = self._told.pop(tracked.id, None)
        if not tracked.outcome:
            self._told[tracked.id] = _headline(tracked)
        state, revision, waiting_for = _headline(tracked)
        if told and told[1] != revision > 1:
            kind, text = "job_replanned", f"{tracked.id} has a new plan, revision {revision}: {tracked.cause}"
        elif told is None or told[0] != state:
            kind, text = _STATE_EVENTS.get(state, f"job_{state}"), f"{tracked.id} is {state}"
        elif waiting_for and told[2] != waiting_for:
            kind, text = "job_waiting", f"{tracked.id} is {state}"
        else:
            return
        if waiting_for:
            text += f". It waits for: {waiting_for}"
        floor.tell(kind, text, order_id=tracked.order_id, job_id=tracked.id)

    def clear_finished(self) -> None:
        floor = self.floor
        for tracked in list(islice(floor.finished.values(), _CLEARS_AT_A_TIME)):
            if not floor.reached(tracked.finished_ms + floor.policy.keep_finished_ms):
                return
            if tracked.order_id not in floor.orders:
                del floor.finished[tracked.id]
                floor.save("job", tracked.id)
                floor.effects.append(ClearJob(tracked.id))
                floor.wake_ms = floor.now_ms

    def announce_overview(self, alarms_changed: bool) -> None:
        floor = self.floor
        equipment = floor.equipment.values()
        seen = (
            floor.listening,
            floor.record.paused,
            *((e.trouble, e.unavailable(floor.now_ms)) for e in equipment),
        )
        if alarms_changed or seen != self._overview:
            self._overview = seen
            floor.effects.append(Publish(self.overview()))

    def overview(self) -> Overview:
        floor = self.floor
        views = tuple(
            EquipmentView(
                equipment=equipment.id,
                usable=equipment.status is not None and equipment.trouble is None,
                reason=equipment.trouble.cause if equipment.trouble else "",
                unavailable=tuple(
                    Period(from_ms=a, until_ms=finite(b)) for a, b in equipment.unavailable(floor.now_ms)
                ),
            )
            for equipment in floor.equipment.values()
        )
        paused = floor.record.paused is not None
        return Overview(
            time_ms=floor.now_ms, paused=paused, alarms=tuple(floor.alarms.values()), equipment=views
        )

    def announce_paths(self, agenda: Agenda | None, plan_changed: bool) -> None:
        floor = self.floor
        if plan_changed or (floor.booked and floor.reached(self._paths_ms + _PATHS_REFRESH_MS)):
            self._paths_ms = floor.now_ms
            floor.effects.append(Publish(self.paths(agenda)))

    def paths(self, agenda: Agenda | None) -> PathsMessage:
        now_ms = self.floor.now_ms
        paths = {}
        for hoist, path in (agenda.paths if agenda else {}).items():
            rows = path_between(path, now_ms, now_ms + _PATHS_AHEAD_MS)[:_PATH_POINTS]
            paths[hoist] = [(time_ms, position_mm / 1000) for time_ms, position_mm in rows.tolist()]
        return PathsMessage(time_ms=now_ms, paths=paths)


def _headline(tracked: TrackedJob) -> tuple[JobState, int, str]:
    return tracked.state, tracked.revision, tracked.waiting_for
