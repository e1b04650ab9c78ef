"""A job is one load and the steps it must go through."""

from dataclasses import dataclass

from controller.model.units import NEVER_MS


@dataclass(frozen=True, slots=True)
class Step:
    process: str
    min_ms: int = 0
    max_ms: int = NEVER_MS
    drip_ms: int = 0
    setpoints: tuple[tuple[str, float], ...] = ()
    critical: bool = False  # An overstay here scraps the parts.
    detour: bool = False  # A wait that a rescue added. It is no part of the recipe.
    bridge: bool = False  # A detour that no planner may drop, as it leads back to the recipe's route.


@dataclass(frozen=True, slots=True)
class Job:
    id: str
    steps: tuple[Step, ...]
    recipe: str | None = None
    earliest_ms: int = 0
    due_ms: int | None = None
    priority: int = 1  # The weight of this job's lateness.
