"""When each job holds each station and hoist, as rows of integers that can be judged together."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import lru_cache
from itertools import pairwise
from weakref import WeakKeyDictionary

import numpy as np
from numpy.typing import NDArray

from controller.model.line import FixedTimeHoist, Hoist, Line, RailedHoist, Station
from controller.model.plan import JobPlan
from controller.verification.timing import carrying_ms, lowering_ms, raising_ms

Rows = NDArray[np.int64]

# The columns of a use. Stations are numbered first, then hoists. Only railed moves fill the last six.
EQUIPMENT, START, END, SETTLED, DEPART, ARRIVE, FROM_MM, TO_MM, SOURCE, TARGET = range(10)
_COLUMNS = 10
_NO_MOVE = (0,) * 6


@dataclass(frozen=True, eq=False)
class Uses:
    """The uses of a whole plan. `owner` gives each row's place in `plans`."""

    plans: Sequence[JobPlan]
    rows: Rows
    owner: NDArray[np.intp]

    def job_id(self, row: int) -> str:
        return self.plans[int(self.owner[row])].job.id


def equipment_at(line: Line, number: int) -> Station | Hoist:
    stations = len(line.stations)
    return line.stations[number] if number < stations else line.hoists[number - stations]


@lru_cache(maxsize=8)
def numbers_of(line: Line) -> tuple[dict[str, int], dict[str, int]]:
    """The numbers of the stations and of the hoists."""
    return (
        {station.id: number for number, station in enumerate(line.stations)},
        {hoist.id: number for number, hoist in enumerate(line.hoists, len(line.stations))},
    )


def uses_of(line: Line, plans: Sequence[JobPlan]) -> Uses:
    blocks = [rows_of(line, plan) for plan in plans]
    rows = np.concatenate(blocks) if blocks else np.empty((0, _COLUMNS), np.int64)
    return Uses(plans, rows, np.repeat(np.arange(len(blocks)), [len(block) for block in blocks]))


_known: WeakKeyDictionary[JobPlan, tuple[Line, Rows]] = WeakKeyDictionary()


def rows_of(line: Line, plan: JobPlan) -> Rows:
    known = _known.get(plan)
    if known is None or known[0] is not line:
        rows = [*_station_uses(line, plan), *_hoist_uses(line, plan)]
        known = _known[plan] = (line, np.array(rows, np.int64).reshape(-1, _COLUMNS))
    return known[1]


def _station_uses(line: Line, plan: JobPlan) -> Iterator[tuple[int, ...]]:
    numbers = numbers_of(line)[0]
    lower_ms = 0
    for index, (visit, step) in enumerate(zip(plan.visits, plan.job.steps, strict=False)):
        start_ms, end_ms, lower_ms = visit.enter_ms - lower_ms, visit.leave_ms, 0
        hoist = line.hoist.get(visit.hoist or "")
        if isinstance(hoist, RailedHoist) and index + 1 < len(plan.visits):
            end_ms += raising_ms(hoist, line.station.get(visit.station), step)
            lower_ms = lowering_ms(hoist, line.station.get(plan.visits[index + 1].station))
        if visit.station in numbers:
            yield numbers[visit.station], start_ms, end_ms, index < plan.settled, *_NO_MOVE


def _hoist_uses(line: Line, plan: JobPlan) -> Iterator[tuple[int, ...]]:
    """Moves with unknown equipment are left out: the rules for single jobs report them."""
    station_numbers, numbers = numbers_of(line)
    for index, ((here, there), step) in enumerate(zip(pairwise(plan.visits), plan.job.steps, strict=False)):
        hoist, settled = line.hoist.get(here.hoist or ""), index + 1 < plan.settled
        if isinstance(hoist, FixedTimeHoist):
            yield numbers[hoist.id], here.leave_ms - hoist.approach_ms, there.enter_ms, settled, *_NO_MOVE
        elif hoist is not None and not settled:  # A settled railed move is part of the committed path.
            origin, target = line.station.get(here.station), line.station.get(there.station)
            if origin and target and hoist.rail in origin.position_mm and hoist.rail in target.position_mm:
                depart_ms = here.leave_ms + raising_ms(hoist, origin, step)
                arrive_ms = depart_ms + carrying_ms(line, hoist, origin, target)
                times_ms = here.leave_ms, arrive_ms + lowering_ms(hoist, target), False, depart_ms, arrive_ms
                yield (
                    numbers[hoist.id],
                    *times_ms,
                    origin.position_mm[hoist.rail],
                    target.position_mm[hoist.rail],
                    station_numbers[origin.id],
                    station_numbers[target.id],
                )
