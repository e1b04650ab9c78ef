"""Keeps the line running when its clock has parted from the plant's, as the host and the gateways show it.

There are two ways for that to happen, and they need opposite cures.

- The plant's time service stepped every clock. The line's clock counted the soaks truly, so it stays, and
  times are converted on their way to and from the gateways that follow the host.
- The host rebooted with a wrong clock, and the line's was set from it. Then the times in the journal are
  true and the line's clock is not, so it is set again. Until a gateway has settled that doubt, reports wait,
  so that no load's time is recorded by the wrong clock.
"""

from collections.abc import Iterable
from typing import TypeVar

from pydantic import BaseModel

from adapters.service.clock import SteadyClock
from adapters.service.order_queue import Arrival
from controller.model.messages.equipment import Command, Status
from controller.supervision.interface import ReportReceived, StatusReceived

_TIMES = (
    "time_ms",
    "started_ms",
    "from_ms",
    "until_ms",
    "start_ms",
    "end_ms",
    "expires_ms",
    "min_soak_until_ms",
)
_Message = TypeVar("_Message", bound=BaseModel)


class GatewayClocks:
    def __init__(self, clock: SteadyClock, equipment: Iterable[str], tolerance_ms: int) -> None:
        self.must_reset = False  # The line's clock is wrong, and a supervisor cannot live through its cure.
        self._clock, self._tolerance_ms = clock, tolerance_ms
        # For each gateway that follows the host's wall clock: what that read when the uptime was 0.
        self._boot_s = dict.fromkeys(equipment, clock.wall_boot_s()) if clock.plant_has_stepped else {}
        self._held: list[Arrival] = []

    def take_in(self, arrival: Arrival) -> list[Arrival]:
        """What the supervisor may now be given, on the line's clock."""
        received, message = arrival.input, arrival.message
        if isinstance(received, StatusReceived) and received.status.state != "offline":
            if message and not message.retained:
                self._compare(received.equipment, received.status.time_ms)
            if self.must_reset or (self._clock.in_doubt and message and message.retained):
                return [Arrival(None, message)]
        elif isinstance(received, ReportReceived) and self._clock.in_doubt:
            self._held.append(arrival)
            return []
        if not self._held or self._clock.in_doubt:
            return [self._converted(arrival)]
        held, self._held = self._held, []
        return [self._converted(each) for each in (*held, arrival)]

    def for_gateway(self, command: Command) -> Command:
        return _shifted(command, self._ahead_ms(command.equipment))

    def _converted(self, arrival: Arrival) -> Arrival:
        match arrival.input:
            case StatusReceived(equipment, status) if equipment in self._boot_s:
                return Arrival(
                    StatusReceived(equipment, _shifted(status, -self._ahead_ms(equipment))), arrival.message
                )
            case ReportReceived(equipment, report) if equipment in self._boot_s:
                return Arrival(
                    ReportReceived(equipment, _shifted(report, -self._ahead_ms(equipment))), arrival.message
                )
        return arrival

    def _ahead_ms(self, equipment: str) -> int:
        return self._clock.ahead_ms(self._boot_s[equipment]) if equipment in self._boot_s else 0

    def _compare(self, equipment: str, time_ms: int) -> None:
        clock = self._clock
        off_ms = time_ms - clock.now_ms()
        is_on_the_wall = abs(off_ms - clock.ahead_ms(clock.wall_boot_s())) <= self._tolerance_ms
        if self.must_reset:
            return
        if clock.in_doubt and is_on_the_wall and abs(clock.doubt_ms()) > self._tolerance_ms:
            self.must_reset = True
            return
        if abs(off_ms - self._ahead_ms(equipment)) > self._tolerance_ms:
            if abs(off_ms) <= self._tolerance_ms:
                del self._boot_s[equipment]
            elif is_on_the_wall:
                self._boot_s[equipment] = clock.wall_boot_s()
            else:
                return
        elif equipment in self._boot_s and not clock.trouble() and is_on_the_wall:
            del self._boot_s[equipment]  # The line ran empty, and its clock has rejoined the wall clock.
        clock.in_doubt, clock.plant_has_stepped = False, bool(self._boot_s)


def _shifted(message: _Message, by_ms: int) -> _Message:
    if not by_ms:
        return message
    update: dict[str, object] = {
        name: max(0, value + by_ms) for name, value in message if name in _TIMES and value
    }
    if isinstance(message, Status):
        update["unavailable"] = tuple(_shifted(period, by_ms) for period in message.unavailable)
    return message.model_copy(update=update)
