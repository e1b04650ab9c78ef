"""Whether hoists can carry a load through its steps at all, whatever the times."""

from collections.abc import Sequence
from functools import lru_cache

from controller.model.job import Step
from controller.model.line import Line


@lru_cache(maxsize=16)
def _hoists_at(line: Line) -> dict[str, frozenset[str]]:
    usable = [hoist for hoist in line.hoists if hoist.free]
    return {s.id: frozenset(h.id for h in usable if line.reaches(h, s)) for s in line.stations}


def route_gap(line: Line, steps: Sequence[Step], start: str | None = None) -> tuple[int, str] | None:
    """The first step that no load can get to and the cause, or None when there is a route.

    `start` is the station of a load that is already in its first step.
    """
    hoists_at = _hoists_at(line)
    reached = [start] if start else []
    for number, step in enumerate(steps):
        if number == 0 and start:
            continue
        usable = [station.id for station in line.stations_for(step) if station.free]
        if not usable:
            only = f" among the step's stations, {', '.join(step.stations)}" if step.stations else ""
            return number, f"no tank for the process {step.process!r} is available{only}"
        if number:
            carriers = frozenset().union(*(hoists_at[station] for station in reached))
            usable = [station for station in usable if hoists_at[station] & carriers]
            if not usable:
                return number, f"no hoist reaches from {steps[number - 1].process!r} to {step.process!r}"
        reached = usable
    return None
