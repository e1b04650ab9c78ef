"""Watches the `controller` topic, so that one line has one controller.

It has a connection of its own, with a random client id and no will. So a controller that finds the line taken
leaves no trace: it never touches the live one's sessions or its retained state.
"""

import threading
import time
from collections.abc import Callable
from dataclasses import dataclass
from typing import NamedTuple, Self

from adapters.mqtt.access import BrokerAccess
from adapters.mqtt.connection import Connection, Received
from adapters.mqtt.line_clock import read_controller
from adapters.mqtt.topics import Topics
from adapters.service.logs import log
from controller.model.messages.plant import ControllerMessage

HEARTBEAT_S = 2.0
DEAD_AFTER_S = 2.5 * HEARTBEAT_S
_RETAINED_WITHIN_S = 0.2  # Nothing marks the end of a subscription's retained messages.
_RECONNECTS_WITHIN_S = 2.0  # A live controller is back this soon after a broker restart.


class Rank(NamedTuple):
    """The higher one commands."""

    epoch: int
    instance: str


@dataclass(slots=True)
class _Sighting:
    rank: Rank
    first_time_ms: int
    first_heard_s: float
    last_heard_s: float
    beating: bool = False  # One message may be stale or stray. A later one from the same controller is not.


class Lookout:
    def __init__(
        self,
        access: BrokerAccess,
        topics: Topics,
        wake: Callable[[], None],
        now_s: Callable[[], float] = time.monotonic,
    ) -> None:
        self.highest_epoch = 0
        self.outranked = False
        self.echoed = False  # Our own heartbeat has come back.
        self.overwritten = False  # The topic's latest message is not our heartbeat.
        self._own: Rank | None = None
        self._latest: ControllerMessage | None = None
        self._sightings: dict[Rank, _Sighting] = {}
        self._listening_since_s: float | None = None
        self._wake, self._now_s = wake, now_s
        self._lock = threading.Lock()
        self.connection = Connection(
            access, [topics.controller], self.hear, on_connect=self.listen, on_disconnect=self._lost
        )

    def __enter__(self) -> Self:
        self.connection.start()
        return self

    def __exit__(self, *_: object) -> None:
        self.connection.close()

    def stand_as(self, own: Rank | None) -> None:
        with self._lock:
            self._own = own
            self.outranked = self.echoed = self.overwritten = False

    def rival(self) -> Rank | None:
        """Another controller whose heartbeat is going."""
        return next((sighting.rank for sighting in self._recent() if sighting.beating), None)

    def line_is_free(self, last_own: Rank, private_broker: bool = False) -> bool:
        """Whether we have listened long enough to know that no other controller is alive."""
        if self._recent():
            return False
        latest = self._latest
        we_left_last = latest and latest.instance == last_own.instance and latest.epoch <= last_own.epoch
        if self.connection.access.fallbacks and not we_left_last:  # A cluster may retain nothing.
            return self._listened_for(DEAD_AFTER_S)
        return self._listened_for(
            _RETAINED_WITHIN_S if we_left_last or private_broker else _RECONNECTS_WITHIN_S
        )

    def may_connect(self) -> bool:
        """After an outage, look before taking the line's sessions back."""
        return self._listened_for(_RETAINED_WITHIN_S) and not self.outranked

    def listen(self) -> None:
        self._listening_since_s = self._now_s()

    def hear(self, received: Received) -> None:
        message = read_controller(received.payload)
        with self._lock:
            rank = message and Rank(message.epoch, message.instance)
            self.overwritten = message is None or rank != self._own or message.state != "online"
            self.echoed |= not self.overwritten
            if message and rank and rank != self._own:
                self._note_other(rank, message)
        self._wake()

    def _note_other(self, rank: Rank, message: ControllerMessage) -> None:
        self._latest = message
        self.highest_epoch = max(self.highest_epoch, rank.epoch)
        self.outranked |= self._own is not None and rank > self._own
        now_s = self._now_s()
        if message.state == "offline":
            self._sightings.pop(rank, None)
            return
        sighting = self._sightings.setdefault(rank, _Sighting(rank, message.time_ms, now_s, now_s))
        sighting.last_heard_s = now_s
        if message.time_ms > sighting.first_time_ms and now_s - sighting.first_heard_s >= HEARTBEAT_S / 2:
            sighting.beating = True

    def _recent(self) -> list[_Sighting]:
        with self._lock:
            since_s = self._now_s() - DEAD_AFTER_S
            self._sightings = {rank: s for rank, s in self._sightings.items() if s.last_heard_s > since_s}
            return list(self._sightings.values())

    def _listened_for(self, seconds: float) -> bool:
        since_s = self._listening_since_s
        return since_s is not None and self._now_s() - since_s >= seconds

    def _lost(self, cause: str) -> None:
        self._listening_since_s = self._latest = None
        log.warning("broker_unreachable", broker=self.connection.access.url, cause=cause)
