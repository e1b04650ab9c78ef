"""The things that can be made to go wrong."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from random import Random
from typing import Literal, get_args

from controller.model.line import Line
from controller.model.units import NEVER_MS

FaultKind = Literal[
    "hoist-delay",
    "hoist-failure",
    "hoist-failure-carrying",
    "tank-failure",
    "unavailable",
    "silence",
    "disconnect",
    "reboot",
    "refuse",
    "ignore",
    "clock-offset",
    "move-load",
    "remove-load",
    "rework",
    "adjust",
    "no-signal",
    "drift",
]
ALL_FAULT_KINDS: tuple[FaultKind, ...] = get_args(FaultKind)
# These bear on recipes rather than on equipment, and are drawn at random only when they are asked for.
RECIPE_KINDS: tuple[FaultKind, ...] = ("rework", "adjust", "no-signal", "drift")
FAULT_KINDS = tuple(kind for kind in ALL_FAULT_KINDS if kind not in RECIPE_KINDS)
BY_HAND: tuple[FaultKind, ...] = ("move-load", "remove-load", "rework", "adjust")

# The shortest and longest that a random fault lasts.
_DURATIONS_S: dict[FaultKind, tuple[int, int]] = {
    "hoist-delay": (3, 90),
    "hoist-failure": (20, 900),
    "hoist-failure-carrying": (20, 900),
    "tank-failure": (60, 3600),
    "unavailable": (60, 1800),
    "silence": (5, 600),
    "disconnect": (2, 300),
    "reboot": (10, 120),
    "refuse": (5, 120),
    "ignore": (2, 120),
    "clock-offset": (60, 1800),
    "adjust": (10, 300),
    "no-signal": (60, 3600),
    "drift": (300, 3600),
}
MAX_RANDOM_OFFSET_MS = 8000
MAX_RANDOM_NOTICE_MS = 3_600_000


@dataclass(frozen=True, slots=True)
class Fault:
    kind: FaultKind
    at_ms: int  # From the start of the run.
    equipment: str | None = None  # None leaves the choice to the seed.
    duration_ms: int = 60_000
    offset_ms: int = 5000  # How far a clock is ahead.
    notice_ms: int = 600_000  # How long before it begins an unavailable period is reported.
    job_id: str | None = None  # The load that an operator takes.
    target: str | None = None  # Where the operator puts it.
    percent: float = 20  # How far readings drift.


def equipment_for(kind: FaultKind, line: Line) -> list[str]:
    """The equipment that a kind of fault can strike."""
    hoists, stations = list(line.hoist), list(line.station)
    if kind.startswith("hoist-"):
        return hoists
    return stations if kind in ("tank-failure", "adjust", "no-signal", "drift") else hoists + stations


def random_faults(random: Random, per_hour: float, kinds: Sequence[FaultKind]) -> Iterator[Fault]:
    """Faults in time order, without end."""
    at_ms = 0
    while kinds and per_hour > 0:
        at_ms += round(min(NEVER_MS, random.expovariate(per_hour) * 3_600_000))
        kind = random.choice(kinds)
        shortest_s, longest_s = _DURATIONS_S.get(kind, (1, 1))
        yield Fault(
            kind,
            at_ms,
            duration_ms=round(1000 * shortest_s * (longest_s / shortest_s) ** random.random()),
            offset_ms=random.randint(-MAX_RANDOM_OFFSET_MS, MAX_RANDOM_OFFSET_MS),
            notice_ms=random.randint(0, MAX_RANDOM_NOTICE_MS),
        )
