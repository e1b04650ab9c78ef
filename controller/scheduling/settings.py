"""How to search, and for how long."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Literal


@dataclass(frozen=True, slots=True)
class SwarmSettings:
    """The defaults are those of Chang and Zhang (2008), example 2."""

    particles: int = 20
    iterations: int = 60
    inertia_start: float = 1.2
    inertia_end: float = 0.4
    own_pull: float = 2.0
    swarm_pull: float = 2.0


@dataclass(frozen=True, slots=True)
class SearchSettings:
    method: Literal["best", "paper"] = "best"
    seed: int = 0
    swarm: SwarmSettings = SwarmSettings()
    workers: int = 1


@dataclass(frozen=True, slots=True)
class Budget:
    """A search ends at the first limit that it meets. With `work` alone it repeats exactly."""

    time_limit_s: float | None = None
    work: int | None = None
    elapsed_s: Callable[[], float] = lambda: 0.0
    cancelled: Callable[[], bool] = lambda: False
