"""Where each load is and when, and how each railed hoist gets there."""

from collections.abc import Mapping
from dataclasses import dataclass, field

import numpy as np
from numpy.typing import NDArray

from controller.model.job import Job

# Rows of (time_ms, position_mm) in time order. The hoist goes straight between rows and rests after the last.
HoistPath = NDArray[np.int64]


@dataclass(frozen=True, slots=True)
class Visit:
    station: str
    enter_ms: int
    leave_ms: int
    hoist: str | None  # Carries the load out. None on the last visit.


# Hashed by identity, so that arrays built from an unchanged plan can be cached against it.
@dataclass(frozen=True, eq=False)
class JobPlan:
    """One visit for each step of the job.

    A load with no way on has fewer visits than steps, and its last visit leaves at NEVER_MS.

    The first `settled` visits have happened or have been commanded. Their stations and entry times are facts,
    as are the moves between them, even where they break a rule. When every step is settled, so is the end.
    """

    job: Job
    visits: tuple[Visit, ...]
    settled: int = 0

    @property
    def start_ms(self) -> int:
        return self.visits[0].enter_ms

    @property
    def end_ms(self) -> int:
        return self.visits[-1].leave_ms


@dataclass(frozen=True, eq=False)
class Plan:
    jobs: tuple[JobPlan, ...]
    paths: Mapping[str, HoistPath] = field(default_factory=dict)

    @property
    def makespan_ms(self) -> int:
        return max((job.end_ms for job in self.jobs), default=0)
