"""The parts of a live line's state, and the effects that changes to them have gathered."""

from dataclasses import dataclass
from typing import Any

from controller.model.line import Line
from controller.model.messages.plant import Alarm, Event
from controller.supervision.interface import Effect, Publish
from controller.supervision.policy import Policy
from controller.supervision.state.commands import Commands
from controller.supervision.state.equipment import AllEquipment, always_free
from controller.supervision.state.jobs import Jobs
from controller.supervision.state.records import Record, Records, Unsaved
from controller.supervision.state.timers import Timers
from controller.supervision.state.tracked_job import TrackedJob


@dataclass
class LineRecord(Record):
    """Counters and line-wide settings."""

    events: int = 0
    commands: int = 0
    jobs: int = 0
    paused: str | None = None  # The operator's reason.
    jitter_ms: int = 0  # How late a move is taken to end, at worst.
    learned_margin_ms: int = 0
    incident: str = ""  # The latest fault that may have held loads up.
    incident_over_ms: int = 0


class LineState:
    def __init__(self, line: Line, policy: Policy, epoch: int, now_ms: int) -> None:
        self.line_file = line  # With the recipes that are now in force.
        self.line, self.policy = always_free(line), policy
        self.effects: list[Effect] = []
        self.unsaved: Unsaved = {}
        self.timers = Timers(now_ms, wake_ms=now_ms)
        self.jobs = Jobs(self.unsaved)
        self.commands = Commands(self.unsaved, epoch)
        self.equipment = AllEquipment(self.unsaved, line)
        self.alarms = Records[Alarm]("alarm", self.unsaved)
        self.record = Records[LineRecord]("line", self.unsaved)[""] = LineRecord()
        self.own_faults: dict[str, str] = {}  # What is wrong with the controller itself, by alarm code.
        self.disturbance: str | None = "the controller restarted"  # Why the plan cannot be followed.
        self.disturbed_ms = now_ms
        self.version = 0  # A planning result counts only if this has not changed since it began.

    @property
    def now_ms(self) -> int:
        return self.timers.now_ms

    def disturb(self, cause: str) -> None:
        """Stop releasing commands until the plan has been repaired."""
        self.version += 1
        self.timers.wake_now()
        if self.disturbance is None:
            self.disturbance, self.disturbed_ms = cause, self.now_ms

    @property
    def incident(self) -> str:
        """The latest fault, for as long as its consequences are likely."""
        is_recent = self.now_ms < self.record.incident_over_ms + self.policy.linger_ms
        return self.record.incident if is_recent or "aftermath" in self.alarms else ""

    def note_incident(self, cause: str) -> None:
        """Of an upset that has no alarm of its own."""
        if self.jobs.in_line and self.record.incident_over_ms < self.now_ms:
            self.record.incident, self.record.incident_over_ms = cause, self.now_ms

    def cause_for(self, tracked: TrackedJob) -> str:
        """The likeliest reason for a deviation of this load now."""
        for code in ("load_on_hook", "overstay_ahead", "load_stranded"):
            alarm = self.alarms.get(f"{code}:{tracked.id}")
            if alarm and alarm.caused_by in self.alarms and alarm.caused_by != "aftermath":
                return self.alarms[alarm.caused_by or ""].cause
        return self.incident or tracked.cause or "a move was not on time"

    def add_event(self, kind: str, text: str, **subjects: Any) -> None:
        self.record.events += 1
        event = Event(number=self.record.events, time_ms=self.now_ms, kind=kind, text=text, **subjects)
        self.effects.append(Publish(event))

    def jobs_under_way(self) -> set[str]:
        """Those whose loads are in the line, or have been commanded into it."""
        return self.jobs.in_line.keys() | {c.action.job_id for c in self.commands.values() if c.moves_load}
