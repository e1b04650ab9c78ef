"""How busy each station and hoist is over a period, and which of them holds the line back."""

from collections import Counter
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass
from itertools import pairwise
from typing import Literal

import numpy as np

from controller.model.line import FixedTimeHoist, Line
from controller.model.physics import station_holds
from controller.model.plan import HoistPath, JobPlan


@dataclass(frozen=True, slots=True)
class Bottleneck:
    """The busiest hoist, or the busiest process with its parallel tanks taken together."""

    kind: Literal["hoist", "process"]
    name: str
    equipment: tuple[str, ...]
    share: float

    def __str__(self) -> str:
        if self.kind == "hoist":
            return f"hoist {self.name}, busy {self.share:.0%}"
        tanks = self.equipment[0] if len(self.equipment) == 1 else f"{len(self.equipment)} tanks"
        return f"process {self.name} ({tanks}), busy {self.share:.0%}"


@dataclass(frozen=True, slots=True)
class Utilisation:
    """Busy shares from 0 to 1, by id. Buffers have none, since they never fill."""

    hoists: Mapping[str, float]
    stations: Mapping[str, float]
    bottleneck: Bottleneck | None


def utilisation(
    line: Line, job_plans: Iterable[JobPlan], paths: Mapping[str, HoistPath], start_ms: int, end_ms: int
) -> Utilisation:
    """A hoist is busy while it lifts, drips, lowers or travels, loaded or empty."""
    busy_ms: Counter[str] = Counter()
    for plan in job_plans:
        for equipment, from_ms, to_ms in _busy_periods(line, plan, paths):
            busy_ms[equipment] += max(0, min(to_ms, end_ms) - max(from_ms, start_ms))
    for hoist_id, path in paths.items():
        spans_ms = np.diff(np.clip(path[:, 0], start_ms, end_ms))
        busy_ms[hoist_id] += int(spans_ms[np.diff(path[:, 1]) != 0].sum())
    period_ms = max(end_ms - start_ms, 1)
    hoists = {hoist.id: min(busy_ms[hoist.id] / period_ms, 1.0) for hoist in line.hoists}
    stations = {s.id: min(busy_ms[s.id] / period_ms, 1.0) for s in line.stations if not s.buffer}
    return Utilisation(hoists, stations, _bottleneck(line, hoists, stations))


def _busy_periods(
    line: Line, plan: JobPlan, paths: Mapping[str, HoistPath]
) -> Iterator[tuple[str, int, int]]:
    """Every use by one job, less the travel that a path already shows."""
    holds = list(station_holds(line, plan))
    for visit, hold in zip(plan.visits, holds, strict=False):
        yield visit.station, *hold
    for (here, there), ((_, emptied_ms), (filled_ms, _)) in zip(
        pairwise(plan.visits), pairwise(holds), strict=False
    ):
        hoist = line.hoist.get(here.hoist or "")
        if isinstance(hoist, FixedTimeHoist):
            yield hoist.id, here.leave_ms - hoist.approach_ms, there.enter_ms
        elif hoist:
            yield hoist.id, here.leave_ms, emptied_ms
            yield hoist.id, filled_ms if hoist.id in paths else emptied_ms, there.enter_ms


def _bottleneck(line: Line, hoists: Mapping[str, float], stations: Mapping[str, float]) -> Bottleneck | None:
    candidates = [Bottleneck("hoist", hoist_id, (hoist_id,), share) for hoist_id, share in hoists.items()]
    for process, group in line.stations_by_process.items():
        tanks = tuple(s.id for s in group if s.id in stations and (s.free or stations[s.id]))
        if tanks and not any(station.buffer for station in group):
            share = sum(stations[tank] for tank in tanks) / len(tanks)
            candidates.append(Bottleneck("process", process, tanks, share))
    return max((c for c in candidates if c.share > 0), key=lambda candidate: candidate.share, default=None)
