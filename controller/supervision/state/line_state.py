"""All the state of a live line, and the effects that changes to it have gathered."""

from collections import deque
from collections.abc import Iterable, Iterator
from dataclasses import dataclass

from controller.model.line import Line
from controller.model.messages.plant import Alarm, Event, JobState
from controller.model.plan import JobPlan
from controller.supervision.interface import Effect, Publish
from controller.supervision.policy import Policy
from controller.supervision.state.actions import Released
from controller.supervision.state.equipment_state import EquipmentRecord, EquipmentState
from controller.supervision.state.tracked_job import TrackedJob

_MOVES_REMEMBERED = 200


@dataclass
class LineRecord:
    """Counters and line-wide settings. This is stored in the journal."""

    events: int = 0
    commands: int = 0
    jobs: int = 0
    paused: str | None = None  # The operator's reason.
    learned_margin_ms: int = 0


@dataclass
class OpenOrder:
    """An accepted order that has had no reply yet. This is stored in the journal."""

    digest: str
    job_ids: list[str]
    received_ms: int
    copies: int = 1


class Floor:
    def __init__(self, line: Line, policy: Policy, epoch: int, now_ms: int) -> None:
        self.line = line
        self.policy = policy
        self.epoch = epoch
        self.now_ms = now_ms
        self.wake_ms = now_ms
        self.effects: list[Effect] = []
        self.unsaved: dict[tuple[str, str], None] = {}  # The kind and id of each changed record, in order.

        self.record = LineRecord()
        self.orders: dict[str, OpenOrder] = {}
        self.commands: dict[str, Released] = {}  # In order of release.
        self.equipment = {id: EquipmentState(id, EquipmentRecord()) for id in (*line.hoist, *line.station)}
        self.alarms: dict[str, Alarm] = {}
        self.host_troubles: dict[str, str] = {}
        self.overruns_ms: deque[int] = deque(maxlen=_MOVES_REMEMBERED)  # Of the hoists' latest moves.

        self.jobs: dict[str, TrackedJob] = {}  # Unfinished.
        self.finished: dict[str, TrackedJob] = {}
        self.in_line: dict[str, TrackedJob] = {}
        self.booked: dict[str, JobPlan] = {}
        self.queued: dict[str, TrackedJob] = {}  # To go into the next search.
        self.blocked: dict[str, TrackedJob] = {}  # To be tried again when the line changes.
        self.pressing: dict[str, TrackedJob] = {}  # Changed, and to be announced at once.
        self.unannounced: dict[str, TrackedJob] = {}  # Changed, and to be stored and announced in turn.

        self.link_up_ms: int | None = None
        self.listening = True  # Waiting to hear from the gateways, after a start or an outage.
        self.disturbance: str | None = "the controller restarted"  # Why the plan cannot be followed.
        self.disturbed_ms = now_ms
        self.version = 0  # A planning result counts only if this has not changed since it began.

    def reached(self, time_ms: int) -> bool:
        """Whether that time has come. If not, the supervisor wakes for it."""
        if time_ms > self.now_ms:
            self.wake_ms = min(self.wake_ms, time_ms)
        return time_ms <= self.now_ms

    def disturb(self, cause: str) -> None:
        """Stop releasing commands until the plan has been repaired."""
        self.version += 1
        self.wake_ms = self.now_ms
        if self.disturbance is None:
            self.disturbance, self.disturbed_ms = cause, self.now_ms

    def save(self, kind: str, id: str = "") -> None:
        self.unsaved[kind, id] = None

    def tell(
        self,
        kind: str,
        text: str,
        *,
        order_id: str | None = None,
        job_id: str | None = None,
        equipment: str | None = None,
        alarm: Alarm | None = None,
    ) -> None:
        self.record.events += 1
        self.save("line")
        event = Event(
            number=self.record.events,
            time_ms=self.now_ms,
            kind=kind,
            text=text,
            order_id=order_id,
            job_id=job_id,
            equipment=equipment,
            alarm=alarm,
        )
        self.effects.append(Publish(event))

    def file_job(self, tracked: TrackedJob) -> None:
        """Put a job into the indexes that its state calls for."""
        for index in (self.booked, self.queued, self.blocked):
            index.pop(tracked.id, None)
        if tracked.outcome:
            self.jobs.pop(tracked.id, None)
            self.in_line.pop(tracked.id, None)
            self.finished[tracked.id] = tracked
            return
        self.jobs[tracked.id] = tracked
        if tracked.entered:
            self.in_line[tracked.id] = tracked
        if tracked.visits:
            self.booked[tracked.id] = JobPlan(tracked.job, tracked.visits)
        else:
            (self.blocked if tracked.waiting_for else self.queued)[tracked.id] = tracked

    def changed(self, tracked: TrackedJob) -> None:
        self.file_job(tracked)
        self.save("job", tracked.id)
        self.unannounced.pop(tracked.id, None)
        self.pressing[tracked.id] = tracked

    def replanned(self, tracked: TrackedJob) -> None:
        """Thousands of plans can change at once. Unstarted ones may wait, as a restart repairs them."""
        if tracked.entered or tracked.id in self.pressing:
            self.changed(tracked)
        else:
            self.file_job(tracked)
            self.unannounced[tracked.id] = tracked

    def set_aside(self, tracked: TrackedJob, waiting_for: str, cause: str = "") -> None:
        """Take the plan from a job that has not started. With nothing to wait for, it is planned again."""
        if tracked.visits or tracked.waiting_for != waiting_for:
            tracked.visits, tracked.waiting_for, tracked.cause = (), waiting_for, cause or tracked.cause
            self.replanned(tracked)
        else:
            self.file_job(tracked)

    def finish(self, tracked: TrackedJob, outcome: JobState, time_ms: int) -> None:
        tracked.outcome, tracked.finished_ms, tracked.waiting_for = outcome, time_ms, ""
        tracked.hook, tracked.missing = None, False
        tracked.visits = tracked.visits[: tracked.entered]
        self.changed(tracked)

    def mark_moved(self, equipment_ids: Iterable[str], time_ms: int) -> None:
        for equipment_id in equipment_ids:
            record = self.equipment[equipment_id].record
            record.changed_ms = max(record.changed_ms, time_ms)
            self.save("equipment", equipment_id)

    def occupant(self, station: str) -> TrackedJob | None:
        return next((tracked for tracked in self.in_line.values() if tracked.station == station), None)

    def commands_to(self, equipment: str) -> list[Released]:
        return [released for released in self.commands.values() if released.action.equipment == equipment]

    def load_moves(self, job_id: str) -> list[Released]:
        """The open commands that bring a job's load somewhere, in the order of its steps."""
        found = (c for c in self.commands.values() if c.action.job_id == job_id and c.moves_load)
        return sorted(found, key=lambda released: released.action.step)

    def jobs_under_way(self) -> set[str]:
        """Those whose loads are in the line, or have been commanded into it."""
        return self.in_line.keys() | {c.action.job_id for c in self.commands.values() if c.moves_load}

    def hoist_commands(self) -> Iterator[Released]:
        return (released for released in self.commands.values() if released.action.kind != "treat")
