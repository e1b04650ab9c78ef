"""A job is one load and the steps it must go through."""

import hashlib
import json
from dataclasses import dataclass, fields
from functools import lru_cache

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
    stations: tuple[str, ...] = ()  # Only these stations of the process. Empty means any.
    until_done: bool = False  # The soak ends on a signal, though not before `min_ms` nor after `max_ms`.
    expected_ms: int = 0  # When that signal is expected.
    limits: tuple[tuple[str, float, float], ...] = ()  # A measured value's name, least and most.

    @property
    def planned_min_ms(self) -> int:
        """The shortest soak to plan for."""
        return max(self.min_ms, self.expected_ms)


@dataclass(frozen=True, slots=True)
class Job:
    id: str
    steps: tuple[Step, ...]
    recipe: str | None = None
    earliest_ms: int = 0
    due_ms: int | None = None
    priority: int = 1  # The weight of this job's lateness.
    recipe_revision: str = ""
    carrier: str = ""
    lot: str = ""
    part: str = ""


@lru_cache(maxsize=256)
def revision_of(steps: tuple[Step, ...]) -> str:
    """A short name for a recipe's content. Defaults are left out, so that a new key renames no recipe."""
    given = [
        {key.name: value for key in fields(step) if (value := getattr(step, key.name)) != key.default}
        for step in steps
    ]
    return hashlib.sha256(json.dumps(given, sort_keys=True).encode()).hexdigest()[:8]
