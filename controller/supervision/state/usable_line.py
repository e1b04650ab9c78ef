"""The line as it can be used now: closed tanks have no free windows, and a failed hoist splits its rail."""

from collections.abc import Collection, Sequence
from dataclasses import replace

from controller.model.job import Step
from controller.model.line import Hoist, Line, RailedHoist
from controller.model.routes import route_gap
from controller.model.units import ALWAYS, Window, cut_windows
from controller.supervision.state.line_state import Floor
from controller.supervision.state.tracked_job import TrackedJob


def unsure_jobs(floor: Floor) -> frozenset[str]:
    """The jobs that cannot be planned: the load is not known to stand in a station or be bound for one."""
    moves = [released.action for released in floor.commands.values() if released.moves_load]
    unsure = {action.job_id for action in moves if floor.equipment[action.equipment].trouble}
    moving = {action.job_id for action in moves}
    lost = (job.id for job in floor.in_line.values() if job.missing or (job.hook and job.id not in moving))
    return frozenset(unsure.union(lost))


def usable_line(floor: Floor, unsure: Collection[str], previous: Line) -> Line:
    """Returns `previous` where nothing differs, which keeps the tables that were built for it."""
    closed = {id for id, equipment in floor.equipment.items() if equipment.trouble}
    closed |= {id for id in _kept_for(floor, unsure) if not floor.line.station[id].buffer}
    filling = {
        c.action.target: c.action.end_ms
        for c in floor.hoist_commands()
        if c.action.source == c.action.equipment
    }

    def free(id: str) -> tuple[Window, ...]:
        periods = floor.equipment[id].unavailable(floor.now_ms)
        if id in filling and not floor.line.station[id].buffer:
            periods.append((0, filling[id]))
        return () if id in closed else cut_windows(ALWAYS, periods)

    stations = tuple(replace(station, free=free(station.id)) for station in floor.line.stations)
    carrying = {floor.jobs[job_id].hook for job_id in unsure}
    out = {id for id in floor.line.hoist if id in closed or id in carrying}
    hoists = tuple(
        replace(_narrowed(floor, hoist, out), free=free(hoist.id))
        for hoist in floor.line.hoists
        if hoist.id not in out
    )
    if (stations, hoists) == (previous.stations, previous.hoists):
        return previous
    return replace(floor.line, stations=stations, hoists=hoists)


def _kept_for(floor: Floor, unsure: Collection[str]) -> set[str]:
    """The stations where those loads may be, or may have to be put back."""
    kept = set()
    for job_id in unsure:
        tracked = floor.jobs[job_id]
        if tracked.entered and not hangs_out_of_the_way(floor, tracked):
            kept.add(tracked.visits[tracked.entered - 1].station)
        kept |= {released.action.target for released in floor.load_moves(job_id)}
    return kept


def hangs_out_of_the_way(floor: Floor, tracked: TrackedJob) -> bool:
    """Whether a hung load should leave its last tank to the load that it was swapping places with.

    Only fixed-time hoists can swap loads. To put the load back would lock both in.
    """
    hoist = floor.line.hoist.get(tracked.hook or "")
    if hoist is None or isinstance(hoist, RailedHoist) or tracked.missing or len(floor.line.hoists) == 1:
        return False
    process = floor.line.station[tracked.visits[tracked.entered - 1].station].process
    following = (
        next((step for step in other.job.steps[other.entered :] if not step.detour), None)
        for other in floor.in_line.values()
        if other.station
    )
    return any(step and step.process == process for step in following)


def possible_span_mm(floor: Floor, hoist: RailedHoist) -> tuple[int, int]:
    """Where a hoist may be, whichever of its open commands it has carried out."""
    record = floor.equipment[hoist.id].record
    if record.parked_mm is not None:
        return record.parked_mm, record.parked_mm
    if record.position_mm is None:
        return hoist.reach_mm
    places_mm = [record.position_mm]
    places_mm += [c.action.stroke.to_mm for c in floor.commands_to(hoist.id) if c.action.stroke]
    return min(places_mm), max(places_mm)


def _narrowed(floor: Floor, hoist: Hoist, out: Collection[str]) -> Hoist:
    """Keep a hoist away from those that are out. It may always stay where it is or is already going."""
    if not isinstance(hoist, RailedHoist):
        return hoist
    row = floor.line.hoists_by_rail[hoist.rail]
    if not any(other.id in out for other in row):
        return hoist
    low_mm, high_mm = floor.line.usable_reach_mm[hoist.id]
    place = row.index(hoist)
    for other_place, other in enumerate(row):
        if other.id in out:
            room_mm = (place - other_place) * floor.line.rail[hoist.rail].clearance_mm
            span_mm = possible_span_mm(floor, other)
            if other_place < place:
                low_mm = max(low_mm, span_mm[1] + room_mm)
            else:
                high_mm = min(high_mm, span_mm[0] + room_mm)
    running = [c.action.stroke for c in floor.commands_to(hoist.id) if c.started_ms and c.action.stroke]
    rest_mm = running[-1].to_mm if running else floor.equipment[hoist.id].record.position_mm or 0
    if low_mm > high_mm:
        return replace(hoist, reach_mm=(rest_mm, rest_mm))
    return replace(hoist, reach_mm=(min(low_mm, rest_mm), max(high_mm, rest_mm)))


def why_no_route(floor: Floor, line: Line, steps: Sequence[Step], start: str | None = None) -> str | None:
    """What a job waits for, down to the equipment's own trouble. None if it has a route."""
    gap = route_gap(line, steps, start)
    if gap is None:
        return None
    stations = [station.id for station in floor.line.stations_by_process.get(steps[gap[0]].process, ())]
    suspects = (
        stations if not any(line.station[id].free for id in stations) else [*floor.line.hoist, *stations]
    )
    causes = [trouble.cause for id in suspects if (trouble := floor.equipment[id].trouble)]
    more = f" and {len(causes) - 3} more" if len(causes) > 3 else ""
    return f"{gap[1]} ({'; '.join(causes[:3])}{more})" if causes else gap[1]
