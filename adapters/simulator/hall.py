"""What all equipment of one simulated line shares."""

from collections.abc import Callable
from dataclasses import dataclass
from random import Random

from adapters.simulator.drives import Drive
from adapters.simulator.event_queue import EventQueue
from adapters.simulator.judge import Judge
from adapters.simulator.load_positions import LoadPositions
from adapters.simulator.track import Track
from controller.model.line import Line
from controller.model.messages.plant import Request


@dataclass(frozen=True, slots=True)
class PlantSettings:
    seed: int = 0
    jitter_ms: int = 0  # Each transfer and each travel takes up to this much longer.
    interlock: bool = True
    drive: Drive = "mixed"  # On rails with ramps, settling or measured runs.
    truth: Line | None = None  # The line as it really is, where the controller's file is wrong.
    late_ms: int = 0  # People at manual stations are up to this late.
    buttons: bool = True  # Without them, people give their word in requests.
    signal_spread_ms: int = 0  # A machine's signal that ends a soak is up to this early or late.

    @property
    def runs_to_plan(self) -> bool:
        return not (self.jitter_ms or self.truth or self.late_ms or self.signal_spread_ms)

    def random(self, purpose: str) -> Random:
        return Random(f"{purpose} {self.seed}")


@dataclass(frozen=True, slots=True)
class Hall:
    line: Line  # As it really is.
    agenda: EventQueue
    judge: Judge
    floor: LoadPositions
    tracks: dict[str, Track]
    settings: PlantSettings
    tell: Callable[[Request], None]  # Carries a person's word to the controller.
