"""What waits to go to the plant: replies, events and the retained topics, in the order of their making.

A reply, and the clearing of a job's topic, stay in the journal until the broker has them, because nothing
else would send them again after a crash. The retained topics are simply published afresh on each connection.
The roster of jobs is kept here, since it must name just those whose topics were sent.
"""

import json
import time
from collections import deque
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from functools import partial

from adapters.mqtt.connection import Connection
from adapters.mqtt.topics import Topics, encode
from adapters.service.refresher import Refresher
from controller.model.messages.plant import Event, JobMessage, Reply, Roster
from controller.supervision.interface import ClearJob, Outgoing, Store

KEY_PREFIX = "outbox/"
_IN_FLIGHT = 100
_ROSTER_EVERY_S = 2.0
_EVENTS_KEPT_IN_AN_OUTAGE = 10_000


@dataclass(frozen=True, slots=True, eq=False)
class Letter:
    content: Outgoing | ClearJob | Roster
    key: str | None = None  # Its key in the journal.


class Outbox:
    """For the loop's thread only."""

    def __init__(
        self,
        topics: Topics,
        stored: Mapping[str, str],
        wake: Callable[[], None],
        refresher: Refresher | None = None,
    ) -> None:
        self._topics, self._wake, self._refresher = topics, wake, refresher
        keys = sorted((key for key in stored if key.startswith(KEY_PREFIX)), key=_number)
        self._waiting = deque(Letter(_decode(stored[key]), key) for key in keys)
        self._last_number = _number(keys[-1]) if keys else 0
        self._in_flight: dict[Letter, None] = {}
        self._confirmed: deque[Letter] = deque()  # The network thread adds to this.
        self._receipts: list[Store] = []
        self._open = False
        self._job_ids: dict[str, None] = {}
        self._roster_is_stale = False
        self._roster_due_s = 0.0

    def __len__(self) -> int:
        return len(self._waiting) + len(self._in_flight)

    def seal(self, content: Outgoing | ClearJob) -> tuple[Letter, list[Store]]:
        """The letter, and what must be in the journal before it is posted."""
        if not isinstance(content, Reply | ClearJob):
            return Letter(content), []
        self._last_number += 1
        key = f"{KEY_PREFIX}{self._last_number}"
        body = json.dumps(content.job_id) if isinstance(content, ClearJob) else content.model_dump_json()
        return Letter(content, key), [Store(key, body)]

    def post(self, letter: Letter) -> None:
        has_room = len(self._waiting) < _EVENTS_KEPT_IN_AN_OUTAGE
        if self._open or letter.key or (isinstance(letter.content, Event) and has_room):
            self._waiting.append(letter)
        if self._refresher:
            self._refresher.note(letter.content)
        if isinstance(letter.content, ClearJob):
            self._job_ids.pop(letter.content.job_id, None)
            self._roster_is_stale = True
        elif isinstance(letter.content, JobMessage) and letter.content.job_id not in self._job_ids:
            self._job_ids[letter.content.job_id] = None
            self._roster_is_stale = True

    def post_roster(self, now_ms: int) -> None:
        """Behind the job messages that it names, and only if it has changed."""
        if self._open and self._roster_is_stale and time.monotonic() >= self._roster_due_s:
            self._roster_is_stale, self._roster_due_s = False, time.monotonic() + _ROSTER_EVERY_S
            self.post(Letter(Roster.model_construct(time_ms=now_ms, job_ids=tuple(self._job_ids))))

    def open(self) -> None:
        self._open = self._roster_is_stale = True
        self._roster_due_s = 0.0

    def shut(self) -> None:
        """The connection is gone, and with it whatever the broker had not confirmed."""
        self._collect()
        letters = [*self._in_flight, *self._waiting]
        self._open, self._in_flight, self._waiting = False, {}, deque()
        for letter in letters:
            self.post(letter)

    def send(self, connection: Connection, until_s: float) -> bool:
        """Send for a while. True if more could go at once."""
        self._collect()
        if self._refresher and self._open and not len(self):
            self._waiting.extend(map(Letter, self._refresher.due()))
        while self._open and self._waiting and len(self._in_flight) < _IN_FLIGHT:
            letter = self._waiting.popleft()
            self._in_flight[letter] = None
            if isinstance(letter.content, ClearJob):
                topic, retain, payload = self._topics.job(letter.content.job_id), True, b""
            else:
                (topic, retain), payload = self._topics.route(letter.content), encode(letter.content)
            if not connection.publish(topic, payload, retain, partial(self._confirm, letter)):
                return False
            if time.monotonic() >= until_s:
                return bool(self._waiting)
        return False

    def take_receipts(self) -> list[Store]:
        """Deletions from the journal, for what the broker has confirmed."""
        self._collect()
        receipts, self._receipts = self._receipts, []
        return receipts

    def _confirm(self, letter: Letter) -> None:
        self._confirmed.append(letter)
        if self._waiting or (self._refresher and self._refresher.in_a_round):
            self._wake()

    def _collect(self) -> None:
        while self._confirmed:
            letter = self._confirmed.popleft()
            self._in_flight.pop(letter, None)
            if letter.key:
                self._receipts.append(Store(letter.key, None))


def _number(key: str) -> int:
    return int(key.removeprefix(KEY_PREFIX))


def _decode(body: str) -> Reply | ClearJob:
    value = json.loads(body)
    return ClearJob(value) if isinstance(value, str) else Reply.model_validate(value)
