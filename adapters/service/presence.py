"""The controller's birth, heartbeat and will."""

import time
from importlib import metadata
from typing import Literal

from adapters.mqtt.connection import Connection, Will
from adapters.mqtt.topics import Topics, encode
from adapters.service.clock import SteadyClock
from adapters.service.rival_watch import HEARTBEAT_S, Lookout, Rank
from controller.model.messages.plant import ControllerMessage

_SOONEST_REPEAT_S = 0.25
_UNHEARD_BEATS = 4


class Presence:
    def __init__(self, topics: Topics, rank: Rank, clock: SteadyClock, lookout: Lookout) -> None:
        self._topic = topics.controller
        self._clock, self._lookout = clock, lookout
        self._last_beat_s: float | None = None
        self._unheard = 0
        self.offline = ControllerMessage(
            state="offline",
            epoch=rank.epoch,
            instance=rank.instance,
            time_ms=clock.now_ms(),
            heartbeat_s=HEARTBEAT_S,
            version=_version(),
            time_scale=clock.time_scale,
            time_origin_ms=clock.origin_ms,
        )

    @property
    def never_heard(self) -> bool:
        """The broker takes our heartbeats and delivers none."""
        return self._unheard >= _UNHEARD_BEATS and not self._lookout.echoed

    def explain_silence(self) -> str:
        self._unheard = 0
        return (
            f"the broker's ACL blocks the controller: what it publishes on {self._topic} does not come back. "
            "Grant its login read and write on the line's topics"
        )

    def will(self) -> Will:
        return Will(self._topic, encode(self.offline))

    def beat(self, connection: Connection) -> None:
        """Publish `online` if it is due: at birth, in time, or because something else is on the topic."""
        now_s = time.monotonic()
        interval_s = _SOONEST_REPEAT_S if self._lookout.overwritten else HEARTBEAT_S
        if self._last_beat_s is None or now_s - self._last_beat_s >= interval_s:
            self._last_beat_s = now_s
            self._lookout.overwritten = False
            self._unheard = self._unheard + 1 if self._lookout.connection.connected else 0
            self._publish(connection, "online")

    def interrupt(self) -> None:
        """A connection went down, so the next beat is a birth."""
        self._last_beat_s, self._unheard = None, 0

    def call_gateways(self, connection: Connection) -> None:
        """Each sends its status at once on hearing `online` after `offline`."""
        self.leave(connection)
        self.interrupt()

    def leave(self, connection: Connection) -> None:
        """The topic is left alone if it is now another controller's."""
        if not self._lookout.outranked:
            self._publish(connection, "offline")

    def _publish(self, connection: Connection, state: Literal["online", "offline"]) -> None:
        message = self.offline.model_copy(update={"state": state, "time_ms": self._clock.now_ms()})
        connection.publish(self._topic, encode(message), retain=True)


def _version() -> str:
    try:
        return metadata.version("hoistline")
    except metadata.PackageNotFoundError:  # Run from a checkout.
        return ""
