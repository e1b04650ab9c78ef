"""What the verifier finds."""

from dataclasses import dataclass
from enum import StrEnum

from controller.model.units import from_milli


class Rule(StrEnum):
    ORDER = "order"
    START = "start"
    MAKESPAN = "makespan"
    FACTS = "facts"
    ROUTE = "route"
    SOAK = "soak"
    CARRY = "carry"
    RAILED_MOVE = "railed-move"
    FIXED_MOVE = "fixed-move"
    ONE_MOVE = "one-move"
    PATH = "path"
    HOME = "home"
    REACH = "reach"
    SPEED = "speed"
    CLEARANCE = "clearance"
    RUN = "run"
    STOP = "stop"
    STAND = "stand"
    RECOVERY = "recovery"
    CARRIERS = "carriers"
    ONE_LOAD = "one-load"
    FREE_WINDOW = "free-window"

    @property
    def number(self) -> int | None:
        """Which of the line's seven rules this belongs to. The rest concern the order or a live line."""
        return next((number for number, rules in _NUMBERED.items() if self in rules), None)


_NUMBERED = {
    1: {Rule.ROUTE, Rule.SOAK},
    2: {Rule.CARRY},
    3: {Rule.RAILED_MOVE},
    4: {Rule.FIXED_MOVE},
    5: {Rule.ONE_MOVE, Rule.PATH, Rule.HOME, Rule.REACH, Rule.SPEED, Rule.RUN, Rule.STOP, Rule.CLEARANCE},
    6: {Rule.ONE_LOAD, Rule.RECOVERY, Rule.CARRIERS},
    7: {Rule.FREE_WINDOW},
}


@dataclass(frozen=True, slots=True)
class Violation:
    rule: Rule
    job_id: str | None
    equipment: str | None
    time_ms: int | None
    text: str

    def __str__(self) -> str:
        parts = [f"rule {self.rule.number} ({self.rule})" if self.rule.number else f"rule {self.rule}"]
        if self.job_id is not None:
            parts.append(f"job {self.job_id}")
        if self.equipment is not None:
            parts.append(self.equipment)
        if self.time_ms is not None:
            parts.append(f"at {seconds(self.time_ms)}")
        return f"{', '.join(parts)}: {self.text}"


def seconds(time_ms: int) -> str:
    return f"{from_milli(int(time_ms))} s"


def metres(length_mm: int) -> str:
    return f"{from_milli(int(length_mm))} m"
