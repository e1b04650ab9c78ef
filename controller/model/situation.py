"""What a plan for a running line has to start from. The default is an empty line at time zero."""

from collections.abc import Mapping
from dataclasses import dataclass, field

from controller.model.job import Step
from controller.model.plan import HoistPath, JobPlan
from controller.model.units import NEVER_MS


@dataclass(frozen=True, slots=True)
class Margins:
    """Room for jitter. A planner gives it up before it calls a job impossible or breaks a window."""

    soak_ms: int = 0
    move_ms: int = 0  # Between two jobs' uses of a hoist or tank, and between hoists on a rail.
    overstay_ms: int = 0  # A wider margin from the longest soak. A hoist can wait, but it cannot hurry.

    def soak_window_ms(self, step: Step) -> tuple[int, int]:
        """The window to plan in. A narrow window keeps its middle half."""
        min_ms = step.planned_min_ms
        most_ms = (step.max_ms - min_ms) // 4
        low_ms, high_ms = min(self.soak_ms, most_ms), min(max(self.soak_ms, self.overstay_ms), most_ms)
        return (
            min_ms + low_ms if min_ms else 0,
            step.max_ms - high_ms if step.max_ms < NEVER_MS else NEVER_MS,
        )


@dataclass(frozen=True, slots=True)
class Stand:
    """A railed hoist must stand still at one place, as it does for maintenance."""

    hoist: str
    position_mm: int
    start_ms: int
    end_ms: int


@dataclass(frozen=True, eq=False)
class Situation:
    """Every use of equipment that is not settled starts at `start_ms` or later.

    `committed` holds what each railed hoist is bound to do, settled moves included. Such a path ends at
    `start_ms` or later, and the hoist is free from its last row on. A hoist with no entry is at home.
    """

    start_ms: int = 0
    booked: tuple[JobPlan, ...] = ()
    committed: Mapping[str, HoistPath] = field(default_factory=dict)
    stands: tuple[Stand, ...] = ()
    margins: Margins = field(default_factory=Margins)
