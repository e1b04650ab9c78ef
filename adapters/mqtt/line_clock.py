"""The line's time as a client of the bus reads it."""

import time
from collections.abc import Callable

from pydantic import ValidationError

from controller.model.input.fields import MAX_EPOCH_MS
from controller.model.messages.plant import ControllerMessage

MAX_TIME_SCALE = 10_000


def read_controller(payload: bytes) -> ControllerMessage | None:
    """The message on the `controller` topic, or None if the topic is cleared or holds something else."""
    try:
        message = ControllerMessage.model_validate_json(payload)
    except ValidationError:
        return None
    sane = (
        0 < message.time_scale <= MAX_TIME_SCALE
        and 0 < message.heartbeat_s <= 60
        and all(0 <= ms <= MAX_EPOCH_MS for ms in (message.time_origin_ms, message.time_ms, message.epoch))
    )
    return message if sane else None


class LineClock:
    """The wall clock, run as fast as the controller's `time_scale` says. Any thread may use it."""

    def __init__(self, wall_s: Callable[[], float] = time.time) -> None:
        self._wall_s = wall_s
        self._pace = (1.0, 0)

    @property
    def time_scale(self) -> float:
        return self._pace[0]

    def follow(self, controller: ControllerMessage) -> None:
        self._pace = (controller.time_scale, controller.time_origin_ms)

    def now_ms(self) -> int:
        scale, origin_ms = self._pace
        return origin_ms + int((self._wall_s() * 1000 - origin_ms) * scale)

    def seconds_until(self, time_ms: int) -> float:
        """Real seconds until the line's clock reads this. Never negative."""
        return max(0.0, (time_ms - self.now_ms()) / 1000 / self.time_scale)
