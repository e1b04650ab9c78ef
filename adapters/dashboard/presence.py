"""Whether the broker and the controller are there, and what the line's clock reads."""

import time
from collections import deque
from collections.abc import Callable
from dataclasses import dataclass
from typing import Literal

from adapters.mqtt.line_clock import LineClock, read_controller
from controller.model.messages.plant import ControllerMessage

LinkState = Literal["connecting", "no_broker", "no_controller", "offline", "silent", "online"]

_GRACE_S = 3.0  # For a controller to find a broker that has just come back.
_MISSED_HEARTBEATS = 3
_CLOCK_TOLERANCE_S = 1.0


@dataclass(frozen=True, slots=True)
class BusLink:
    state: LinkState
    since_ms: int = 0  # When the broker or the controller was lost.
    cause: str = ""


class ControllerPresence:
    """Not thread-safe: its owner holds a lock."""

    def __init__(
        self, monotonic_s: Callable[[], float] = time.monotonic, wall_s: Callable[[], float] = time.time
    ) -> None:
        self._monotonic_s = monotonic_s
        self._clock = LineClock(wall_s)
        self._clock_errors_ms: deque[int] = deque(maxlen=5)
        self._outage = BusLink("connecting")
        self._connected_s: float | None = None
        self._controller: ControllerMessage | None = None
        self._heard_s: float | None = None  # On this connection.
        self._heard_ms = 0
        self._first_heartbeat_s: float | None = None

    @property
    def time_scale(self) -> float:
        return self._clock.time_scale

    def now_ms(self) -> int:
        """The controller's time, even where this machine's clock is wrong."""
        error_ms = max(self._clock_errors_ms, default=0)  # The heartbeat that was least delayed.
        matters = abs(error_ms) > _CLOCK_TOLERANCE_S * 1000 * self.time_scale
        return self._clock.now_ms() + (error_ms if matters else 0)

    def connected(self) -> None:
        self._connected_s = self._monotonic_s()

    def disconnected(self, cause: str) -> None:
        goes_on = self._connected_s is None and self._outage.state == "no_broker"
        self._outage = BusLink("no_broker", self._outage.since_ms if goes_on else self.now_ms(), cause)
        self._connected_s = self._heard_s = self._first_heartbeat_s = None

    def hear_controller(self, payload: bytes, retained: bool) -> None:
        if not payload:
            self._controller = self._heard_s = None
        message = read_controller(payload)
        if message is None or self._is_stale_will(message):
            return
        self._follow_clock(message, is_heartbeat=message.state == "online" and not retained)
        self._controller = message
        if message.state == "offline":
            self._heard_s, self._heard_ms = self._monotonic_s(), self.now_ms()
            return
        self._heard_ms = message.time_ms
        # A broker that stores its topics can outlive the controller and still say `online`.
        age_s = (self.now_ms() - message.time_ms) / 1000 / self.time_scale
        if not retained or age_s < _silence_s(message):
            self._heard_s = self._monotonic_s()
        if not retained and self._first_heartbeat_s is None:
            self._first_heartbeat_s = self._monotonic_s()

    def link(self) -> BusLink:
        if self._connected_s is None:
            return self._outage
        now_s, controller = self._monotonic_s(), self._controller
        if self._heard_s is None and now_s - self._connected_s < _GRACE_S:
            return BusLink("connecting")
        if controller is None:
            return BusLink("no_controller")
        if controller.state == "offline":
            return BusLink("offline", self._heard_ms)
        if self._heard_s is None or now_s - self._heard_s > _silence_s(controller):
            return BusLink("silent", self._heard_ms)
        return BusLink("online")

    def controller_back_for_s(self) -> float:
        """How long ago the controller first spoke on this connection. 0 if it has not."""
        return 0.0 if self._first_heartbeat_s is None else self._monotonic_s() - self._first_heartbeat_s

    def _is_stale_will(self, message: ControllerMessage) -> bool:
        known = self._controller
        same_journal = known is not None and known.instance == message.instance
        return (
            known is not None and same_journal and message.state == "offline" and message.epoch < known.epoch
        )

    def _follow_clock(self, message: ControllerMessage, is_heartbeat: bool) -> None:
        known = self._controller
        if known is None or (known.epoch, known.time_scale) != (message.epoch, message.time_scale):
            self._clock_errors_ms.clear()
        self._clock.follow(message)
        if is_heartbeat:
            self._clock_errors_ms.append(message.time_ms - self._clock.now_ms())


def _silence_s(controller: ControllerMessage) -> float:
    return _MISSED_HEARTBEATS * controller.heartbeat_s + 1
