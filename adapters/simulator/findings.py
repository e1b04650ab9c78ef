"""What the judge writes down."""

from dataclasses import dataclass
from typing import Literal

ViolationKind = Literal[
    "collision",
    "double_occupancy",
    "lost_load",
    "repeated_move",
    "impossible_command",
    "understay",
    "overstay",
    "interlock_stop",
    "unavailable_use",
    "unsignalled",
    "no_recovery",
    "no_carrier",
    "wrong_station",
]
# A load whose signal has not come may leave this long before its longest soak is over, to be out in time.
LAST_WAIT_FOR_SIGNAL_MS = 30_000


@dataclass(frozen=True, slots=True)
class Finding:
    kind: ViolationKind
    time_ms: int
    equipment: str
    job_id: str | None
    text: str

    def __str__(self) -> str:
        return f"{self.kind} at {self.equipment}: {self.text}"


@dataclass(frozen=True, slots=True)
class Stay:
    """One soak as it really happened."""

    job_id: str
    station: str
    enter_ms: int
    leave_ms: int
    min_ms: int
    max_ms: int
    by_hand: bool  # An operator put the load in or took it out.
    unsignalled: bool = False  # It was to end on a signal, and none had come.

    @property
    def understay_ms(self) -> int:
        return 0 if self.by_hand else max(0, self.min_ms - (self.leave_ms - self.enter_ms))

    @property
    def overstay_ms(self) -> int:
        return max(0, self.leave_ms - self.enter_ms - self.max_ms)

    @property
    def left_before_signal(self) -> bool:
        could_wait = self.leave_ms - self.enter_ms < self.max_ms - LAST_WAIT_FOR_SIGNAL_MS
        return self.unsignalled and could_wait and not self.by_hand


@dataclass(frozen=True, slots=True)
class Disturbance:
    """A fault or a person's deed, for as long as it bears on the line."""

    kind: str
    from_ms: int
    until_ms: int
    equipment: str | None = None
    job_id: str | None = None


@dataclass(slots=True)
class Tally:
    loaded: int = 0
    unloaded: int = 0
    removed: int = 0
    transfers: int = 0
    soaks: int = 0
    interlock_stops: int = 0
    faults: int = 0
