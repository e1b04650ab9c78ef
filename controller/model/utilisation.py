"""How busy each station and hoist is over a period, and which of them holds the line back."""

from collections import Counter
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass
from itertools import pairwise
from typing import Literal

import numpy as np

from controller.model.line import FixedTimeHoist, Line, Station
from controller.model.physics import station_holds
from controller.model.plan import HoistPath, JobPlan


@dataclass(frozen=True, slots=True)
class Bottleneck:
    """The busiest hoist, process or pool of carriers. Parallel tanks are taken together.

    The kind is "stations" for those tanks of a process to which some step is confined.
    """

    kind: Literal["hoist", "process", "stations", "carriers"]
    name: str
    equipment: tuple[str, ...]
    share: float
    recovering: float = 0  # The part of the share that is recovery.

    def __str__(self) -> str:
        tanks = self.equipment[0] if len(self.equipment) == 1 else f"{len(self.equipment)} tanks"
        what = {
            "hoist": f"hoist {self.name}",
            "process": f"process {self.name} ({tanks})",
            "stations": f"{', '.join(self.equipment)}, the only stations that some {self.name} steps may use",
            "carriers": f"carriers ({self.name})",
        }[self.kind]
        recovery = f", including {self.recovering:.0%} for recovery" if self.recovering else ""
        return f"{what}, busy {self.share:.0%}{recovery}"


@dataclass(frozen=True, slots=True)
class Utilisation:
    """Busy shares from 0 to 1, by id. Buffers have none, since they never fill."""

    hoists: Mapping[str, float]
    stations: Mapping[str, float]
    bottleneck: Bottleneck | None
    carriers: float | None = None  # None if their number is not limited.


def utilisation(
    line: Line, job_plans: Iterable[JobPlan], paths: Mapping[str, HoistPath], start_ms: int, end_ms: int
) -> Utilisation:
    """A hoist is busy while it lifts, drips, lowers or travels, loaded or empty. Recovery counts as busy."""

    def within_ms(from_ms: int, to_ms: int) -> int:
        return max(0, min(to_ms, end_ms) - max(from_ms, start_ms))

    busy_ms, recovering_ms, plans = Counter[str](), Counter[str](), list(job_plans)
    for plan in plans:
        for equipment, from_ms, to_ms in _busy_periods(line, plan, paths):
            rest_ms = line.station[equipment].recovery_ms if equipment in line.station else 0
            busy_ms[equipment] += within_ms(from_ms, to_ms + rest_ms)
            recovering_ms[equipment] += within_ms(to_ms, to_ms + rest_ms)
    for hoist_id, path in paths.items():
        spans_ms = np.diff(np.clip(path[:, 0], start_ms, end_ms))
        busy_ms[hoist_id] += int(spans_ms[np.diff(path[:, 1]) != 0].sum())
    period_ms = max(end_ms - start_ms, 1)
    hoists = {hoist.id: min(busy_ms[hoist.id] / period_ms, 1.0) for hoist in line.hoists}
    stations = {s.id: min(busy_ms[s.id] / period_ms, 1.0) for s in line.stations if not s.buffer}
    candidates = [Bottleneck("hoist", hoist_id, (hoist_id,), share) for hoist_id, share in hoists.items()]
    for kind, process, group in _groups(line, plans):
        tanks = tuple(s.id for s in group if s.id in stations and (s.free or stations[s.id]))
        if tanks and not any(station.buffer for station in group):
            share = sum(stations[tank] for tank in tanks) / len(tanks)
            recovering = sum(recovering_ms[tank] for tank in tanks) / len(tanks) / period_ms
            candidates.append(Bottleneck(kind, process, tanks, share, recovering))
    carriers = None
    if line.carriers:
        carried_ms = sum(within_ms(plan.start_ms, plan.end_ms) for plan in plans if plan.visits)
        carriers = min(carried_ms / line.carriers / period_ms, 1.0)
        candidates.append(Bottleneck("carriers", str(line.carriers), (), carriers))
    busiest = max((c for c in candidates if c.share > 0), key=lambda candidate: candidate.share, default=None)
    return Utilisation(hoists, stations, busiest, carriers)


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


def _groups(
    line: Line, plans: list[JobPlan]
) -> Iterator[tuple[Literal["process", "stations"], str, tuple[Station, ...]]]:
    for process, group in line.stations_by_process.items():
        yield "process", process, group
    for step in {(s.process, s.stations): s for plan in plans for s in plan.job.steps if s.stations}.values():
        yield "stations", step.process, line.stations_for(step)
