"""The line's clock. It is set from the wall clock once, and then counts the host's uptime.

So a step of the wall clock changes no soak and releases nothing early. The two are joined again only while
the line is idle, and the line's clock never runs backwards, even across a restart.

After a reboot there is only the wall clock to go by, so the line's is in doubt until a gateway agrees.
If it proves wrong it is set again, though never to before the last moment at which it was sure.
"""

import time
from collections.abc import Callable
from contextlib import AbstractContextManager, nullcontext
from dataclasses import dataclass
from pathlib import Path
from typing import NamedTuple

from pydantic import BaseModel

from adapters.service.errors import Misconfigured

CLOCK_KEY = "clock"  # In the journal.
_STEP_S = 0.5  # A larger difference from the wall clock raises the alarm.
_JOINED_S = 0.02
_WAITING_PACE = 0.1  # While the wall clock catches up. At 0, no timer would ever run out.


def _uptime_s() -> float:
    """Unlike time.monotonic on Linux, this counts the time that the host was suspended."""
    return time.clock_gettime(time.CLOCK_BOOTTIME) if hasattr(time, "CLOCK_BOOTTIME") else time.monotonic()


def _boot_id() -> str:
    try:
        return Path("/proc/sys/kernel/random/boot_id").read_text().strip()
    except OSError:
        return ""


@dataclass(frozen=True, slots=True)
class HostClocks:
    wall_s: Callable[[], float] = time.time
    uptime_s: Callable[[], float] = _uptime_s
    boot_id: Callable[[], str] = _boot_id
    # Entered for each repair. A made-up clock can wait meanwhile, where a real one would hardly move.
    hold: Callable[[], AbstractContextManager[None]] = nullcontext


class _Saved(BaseModel):
    time_scale: float
    origin_ms: int
    boot_id: str
    boot_s: float
    real_s: float
    wall_ahead_s: float
    doubted_since_s: float | None = None  # The last sure reading of a clock that is in doubt.
    plant_ahead_s: float = 0.0  # The part of `wall_ahead_s` that the gateways share.


class _Setting(NamedTuple):
    uptime_s: float
    real_s: float
    pace: float = 1.0

    def real_at(self, uptime_s: float) -> float:
        return self.real_s + (uptime_s - self.uptime_s) * self.pace


THIS_HOST = HostClocks()


class SteadyClock:
    """Any thread may read it. Only the loop sets it."""

    def __init__(self, time_scale: float, saved: str | None, host: HostClocks = THIS_HOST) -> None:
        self.hold = host.hold
        self.time_scale = time_scale
        self._host = host
        self._boot_id = host.boot_id()
        self._setting = _Setting(host.uptime_s(), host.wall_s())
        self.origin_ms = 0 if time_scale == 1 else int(self._setting.real_s * 1000)
        self.in_doubt = False
        self.plant_has_stepped = False  # Gateways follow the wall clock, which has left the line's.
        self._doubted_since_s = self._plant_ahead_s = 0.0
        if saved is not None:
            self._resume(_Saved.model_validate_json(saved))

    def now_ms(self) -> int:
        return self.origin_ms + int((self._real_s() * 1000 - self.origin_ms) * self.time_scale)

    def uptime_s(self) -> float:
        return self._host.uptime_s()

    def seconds_until(self, time_ms: int) -> float:
        return max(0.0, (time_ms - self.now_ms()) / 1000 / self.time_scale / self._setting.pace)

    def wall_ahead_s(self) -> float:
        """Read twice, so that losing the processor between the two clocks does not look like a step."""
        return min((self._host.wall_s() - self._real_s() for _ in range(2)), key=abs)

    def wall_boot_s(self) -> float:
        """What the wall clock, as it is now set, read when the uptime was 0."""
        return self._real_s() + self.wall_ahead_s() - self._host.uptime_s()

    def ahead_ms(self, boot_s: float) -> int:
        """How far ahead of the line's is a clock that read `boot_s` when the uptime was 0."""
        setting = self._setting
        uptime_s = setting.uptime_s if setting.pace == 1 else self._host.uptime_s()  # Steady to the digit.
        return round((boot_s + uptime_s - setting.real_at(uptime_s)) * 1000 * self.time_scale)

    def doubt_ms(self) -> int:
        """How far `reset` would move the line's clock."""
        return round((self._trusted_wall_s() - self._real_s()) * 1000 * self.time_scale)

    def reset(self) -> None:
        """The host and the gateways agree on the time. No supervisor may be running."""
        self._setting = _Setting(self._host.uptime_s(), self._trusted_wall_s())
        self.in_doubt, self.plant_has_stepped = False, bool(self.trouble())

    def _trusted_wall_s(self) -> float:
        return max(self._host.wall_s() - self._plant_ahead_s, self._doubted_since_s)

    def follow_wall(self, idle: bool) -> None:
        """Call on every turn of the loop."""
        if not idle and self._setting.pace == 1:
            return
        ahead_s = self.wall_ahead_s()
        pace = _WAITING_PACE if idle and ahead_s < -_JOINED_S else 1.0
        jump_s = ahead_s if idle and ahead_s > _JOINED_S else 0.0
        if jump_s or pace != self._setting.pace:
            uptime_s = self._host.uptime_s()
            self._setting = _Setting(uptime_s, self._setting.real_at(uptime_s) + jump_s, pace)

    def trouble(self) -> str:
        ahead_s = self.wall_ahead_s()
        if abs(ahead_s) <= _STEP_S:
            return ""
        side = "ahead of" if ahead_s > 0 else "behind"
        return f"the host's wall clock is {abs(ahead_s):.1f} s {side} the line's clock"

    def saved(self) -> str:
        real_s, wall_ahead_s = self._real_s(), self.wall_ahead_s()
        plant_ahead_s = self._plant_ahead_s if self.in_doubt else wall_ahead_s * self.plant_has_stepped
        return _Saved(
            time_scale=self.time_scale,
            origin_ms=self.origin_ms,
            boot_id=self._boot_id,
            boot_s=real_s - self._host.uptime_s(),
            real_s=real_s,
            wall_ahead_s=wall_ahead_s,
            doubted_since_s=self._doubted_since_s if self.in_doubt else None,
            plant_ahead_s=plant_ahead_s,
        ).model_dump_json()

    def _real_s(self) -> float:
        return self._setting.real_at(self._host.uptime_s())

    def _resume(self, saved: _Saved) -> None:
        if saved.time_scale != self.time_scale:
            raise Misconfigured(
                f"this state directory was used at time_scale {saved.time_scale:g}, so its times mean "
                f"nothing at {self.time_scale:g}. Keep that scale, or give another --state-dir"
            )
        self.origin_ms = saved.origin_ms
        same_boot = bool(self._boot_id) and self._boot_id == saved.boot_id
        self.in_doubt = not same_boot or saved.doubted_since_s is not None
        self._doubted_since_s = saved.doubted_since_s or saved.real_s
        self._plant_ahead_s, self.plant_has_stepped = saved.plant_ahead_s, bool(saved.plant_ahead_s)
        if same_boot:
            resumed_s = saved.boot_s + self._setting.uptime_s  # Exact, whatever the wall clock did meanwhile.
        else:
            resumed_s = self._setting.real_s - saved.wall_ahead_s
        self._setting = _Setting(self._setting.uptime_s, max(resumed_s, saved.real_s))
