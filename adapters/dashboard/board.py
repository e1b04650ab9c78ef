"""The line's state as the topics give it, kept as JSON texts that are ready to send to the pages."""

import threading
from collections import deque
from dataclasses import asdict, dataclass
from typing import Any

import pydantic_core

from adapters.dashboard.figures import JobSummary, figures, summarise
from adapters.dashboard.presence import BusLink, ControllerPresence
from adapters.dashboard.reading import legible, read, read_status, with_written_ids
from adapters.dashboard.runs import Points, job_runs, with_top_speed_times
from adapters.mqtt.connection import Received
from adapters.mqtt.topics import Topics
from controller.model.input.ids import written_id
from controller.model.line import Line, RailedHoist
from controller.model.messages.plant import Event, JobMessage, Overview, PathsMessage, Roster

MAX_JOBS = 20_000
MAX_JOB_CHARACTERS = 64 * 1024 * 1024
MAX_EVENTS = 50
MAX_EVENT_CHARACTERS = 500
MAX_PAST_POINTS = 1500
RESTORE_S = 5.0  # For a controller that is back to publish its retained topics again.
_FIGURES_PERIOD_MS = 2000
_SUSPECT_REPLAY = 100  # No broker is known to cut short a replay of fewer retained messages.

_UNUSED_BY_THE_PAGE: Any = {
    "steps": {"__all__": {"setpoints", "planned_enter_ms", "planned_leave_ms"}},
}


@dataclass(frozen=True, slots=True)
class Snapshot:
    head: dict[str, Any]  # The clock and the link.
    entries: dict[str, str]  # By keys such as `jobs/J1` and `overview`.


class Board:
    """The network thread writes, and the web server's threads read."""

    def __init__(self, line: Line, topics: Topics, presence: ControllerPresence) -> None:
        self.line = line
        self.topics = topics
        self._presence = presence
        self._lock = threading.RLock()
        self._entries: dict[str, str] = {}
        self._unconfirmed: set[str] = set()  # Known from before an outage, and not heard since.
        self._jobs: dict[str, JobSummary] = {}  # The least recently heard first.
        self._job_characters = 0
        self._listed: set[str] | None = None  # The controller's roster. An older controller has none.
        self._replayed = 0  # Retained messages on this connection.
        self._overflowed = False
        self._paths: dict[str, Points] = {}
        self._paths_were_run = False
        self._events: deque[dict[str, Any]] = deque(maxlen=MAX_EVENTS)
        self._figures_ms: int | None = None

    def connected(self) -> None:
        with self._lock:
            self._presence.connected()

    def disconnected(self, cause: str) -> None:
        with self._lock:
            self._presence.disconnected(cause)
            self._unconfirmed = self._entries.keys() - {"events", "figures"}
            self._paths_were_run = False
            self._listed, self._replayed = None, 0

    def link(self) -> BusLink:
        with self._lock:
            return self._presence.link()

    def missing_jobs(self) -> set[str]:
        """Those that are worth asking the broker for."""
        with self._lock:
            listed = set() if self._overflowed else self._listed or set()
            return {id for id in listed if id not in self._jobs or f"jobs/{id}" in self._unconfirmed}

    def fill_in(self, message: Received) -> None:
        """Take a job that was fetched on another connection, unless newer word of it has come meanwhile."""
        with self._lock:
            if (address := self.topics.parse(message.topic)) and address.id in (self._listed or ()):
                key = f"jobs/{address.id}"
                if key not in self._entries or key in self._unconfirmed:
                    self.receive(message)

    def receive(self, message: Received) -> None:
        """A message that cannot be read changes nothing."""
        if (address := self.topics.parse(message.topic)) is None:
            return
        payload = message.payload
        with self._lock:
            self._replayed += message.retained
            if self._presence.link().state != "online":
                self._paths_were_run = False
            if address.kind == "controller":
                self._presence.hear_controller(payload, message.retained)
            elif not payload:
                self._clear(address.kind, address.id)
            elif address.kind == "jobs" and (job := read(JobMessage, payload)) and job.job_id == address.id:
                # A retained job that is not listed was left behind, by an earlier journal for one.
                if not message.retained or self._listed is None or job.job_id in self._listed:
                    self._store_job(job)
            elif address.kind == "roster" and (roster := read(Roster, payload)):
                self._store_roster(roster)
            elif address.kind == "status" and (status := read_status(payload)):
                self._store(f"status/{address.id}", status.model_dump_json(exclude={"unavailable"}))
            elif address.kind == "overview" and (overview := read(Overview, payload)):
                self._store("overview", to_json(legible(overview.model_dump())))
            elif address.kind == "paths" and (paths := read(PathsMessage, payload)):
                self._store_paths(paths)
            elif address.kind == "events" and not message.retained and (event := read(Event, payload)):
                self._store_event(event)

    def snapshot(self) -> Snapshot:
        with self._lock:
            # Until the controller is back, the last known state is the best that an operator can get.
            if self._presence.controller_back_for_s() > RESTORE_S:
                for key in list(self._unconfirmed):
                    self._forget(key)
            now_ms, time_scale = self._presence.now_ms(), self._presence.time_scale
            if self._figures_ms is None or abs(now_ms - self._figures_ms) >= _FIGURES_PERIOD_MS * time_scale:
                self._figures_ms = now_ms
                self._store("figures", to_json(figures(self.line, self._jobs.values(), self._paths, now_ms)))
            link = asdict(self._presence.link())
            head = {"now_ms": now_ms, "time_scale": time_scale, "link": link, "notice": self._notice()}
            return Snapshot(head, self._entries.copy())

    def _notice(self) -> str:
        """Says which jobs the page lacks, and why."""
        missing = len((self._listed or set()) - self._jobs.keys())
        if self._overflowed:
            return f"{missing or 'Some'} jobs are not shown: the dashboard has no room for more."
        if missing:
            return (
                f"Not shown: {missing} of {len(self._listed or ())} jobs, which the broker has not delivered."
            )
        if self._listed is None and self._replayed >= _SUSPECT_REPLAY:
            return "Jobs may be missing: brokers cut long lists short, and this controller sends no roster."
        return ""

    def _store(self, key: str, text: str) -> None:
        self._entries[key] = text
        self._unconfirmed.discard(key)

    def _clear(self, kind: str, id: str) -> None:
        if kind == "paths":
            for hoist in list(self._paths):
                self._forget(f"paths/{hoist}")
        elif kind == "roster":
            self._listed = None
        elif kind != "events":
            if kind == "jobs" and self._listed:
                self._listed.discard(id)
            self._forget(f"{kind}/{id}" if id else kind)

    def _forget(self, key: str) -> None:
        text = self._entries.pop(key, "")
        self._unconfirmed.discard(key)
        kind, _, id = key.partition("/")
        if kind == "paths":
            self._paths.pop(id, None)
        elif kind == "jobs" and self._jobs.pop(id, None) is not None:
            self._job_characters -= len(text)

    def _store_roster(self, roster: Roster) -> None:
        self._listed = set(roster.job_ids)
        for job_id in self._jobs.keys() - self._listed:
            self._forget(f"jobs/{job_id}")
        if len(self._jobs) == len(self._listed) or self._holds_at_most(0.5):
            self._overflowed = False

    def _holds_at_most(self, share: float) -> bool:
        return len(self._jobs) <= share * MAX_JOBS and self._job_characters <= share * MAX_JOB_CHARACTERS

    def _store_job(self, job: JobMessage) -> None:
        for_the_page = {
            "name": written_id(job.job_id),
            "order_name": written_id(job.order_id),
            "runs": job_runs(self.line, job),
        }
        text = to_json(legible(job.model_dump(exclude=_UNUSED_BY_THE_PAGE, exclude_none=True)) | for_the_page)
        self._forget(f"jobs/{job.job_id}")
        self._store(f"jobs/{job.job_id}", text)
        self._jobs[job.job_id] = summarise(self.line, job)
        self._job_characters += len(text)
        if not self._holds_at_most(1):
            self._make_room()

    def _make_room(self) -> None:
        """Drop finished jobs first and loads in the line last, and enough that this is seldom needed."""
        self._overflowed = True
        for job_id in sorted(
            self._jobs, key=lambda id: (not self._jobs[id].finished, self._jobs[id].in_line)
        ):
            if self._holds_at_most(0.9):
                return
            self._forget(f"jobs/{job_id}")

    def _store_paths(self, message: PathsMessage) -> None:
        for hoist in self.line.hoists:
            if not isinstance(hoist, RailedHoist):
                continue
            planned = sorted(message.paths.get(hoist.id, []), key=lambda point: point[0])
            if not planned:
                self._forget(f"paths/{hoist.id}")
                continue
            # The topic looks ahead. What the diagram shows of the past is kept from earlier messages.
            earlier = self._paths.get(hoist.id, []) if self._paths_were_run else []
            past = [point for point in earlier if point[0] < min(planned[0][0], message.time_ms)]
            if past and len(planned) > 1 and earlier[len(past) : len(past) + 1] == [planned[1]]:
                del planned[0]  # It only cuts a piece that is known whole, and would halve a run's envelope.
            path = self._paths[hoist.id] = past[-MAX_PAST_POINTS:] + planned
            self._store(f"paths/{hoist.id}", to_json(with_top_speed_times(self.line, hoist.rail, path)))
        self._paths_were_run = True

    def _store_event(self, event: Event) -> None:
        kind, text = event.kind[:MAX_EVENT_CHARACTERS], with_written_ids(event.text[:MAX_EVENT_CHARACTERS])
        entry = {"number": event.number, "time_ms": event.time_ms, "kind": kind, "text": text}
        if entry not in self._events:  # QoS 1 may deliver it twice.
            self._events.append(entry)
            self._store("events", to_json(list(self._events)))


def to_json(value: object) -> str:
    return pydantic_core.to_json(value, inf_nan_mode="null").decode()
