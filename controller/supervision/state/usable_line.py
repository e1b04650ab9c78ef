"""The line as it can be used now: closed tanks have no free windows, and a failed hoist splits its rail."""

from collections.abc import Collection, Sequence
from dataclasses import replace

from controller.model.job import Step
from controller.model.line import Hoist, Line, RailedHoist
from controller.model.routes import route_gap
from controller.model.units import ALWAYS, Window, cut_windows
from controller.supervision.state.line_state import LineState
from controller.supervision.state.shelters import can_be_blocked, most_loads
from controller.supervision.state.tracked_job import TrackedJob


def unsure_jobs(state: LineState) -> frozenset[str]:
    """The jobs that cannot be planned: the load is not known to stand in a station or be bound for one."""
    moves = [released.action for released in state.commands.values() if released.moves_load]
    unsure = {action.job_id for action in moves if state.equipment[action.equipment].trouble}
    moving = {action.job_id for action in moves}
    for job in state.jobs.in_line.values():
        if job.place.missing or job.place.step_unclear or (job.hook and job.id not in moving):
            unsure.add(job.id)
    return frozenset(unsure)


def usable_line(state: LineState, unsure: Collection[str], previous: Line) -> Line:
    """Returns `previous` where nothing differs, which keeps the tables that were built for it."""
    closed = {id for id, equipment in state.equipment.items() if equipment.trouble}
    closed |= {id for id in _kept_for(state, unsure) if not state.line.station[id].buffer}
    actions = (released.action for released in state.commands.values())
    filling = {action.target: action.end_ms for action in actions if action.source == action.equipment}

    taken = {job.station for job in state.jobs.in_line.values()}
    taken |= {released.action.target for released in state.commands.values() if released.moves_load}

    def free(id: str) -> tuple[Window, ...]:
        periods = state.equipment[id].unavailable(state.now_ms)
        if state.equipment[id].record.recovered_ms > state.now_ms and id not in taken:
            periods.append((0, state.equipment[id].record.recovered_ms))
        if id in filling and not state.line.station[id].buffer:
            periods.append((0, filling[id]))
        return () if id in closed else cut_windows(ALWAYS, periods)

    stations = tuple(replace(station, free=free(station.id)) for station in state.line.stations)
    carrying = {state.jobs[job_id].hook for job_id in unsure}
    out = {id for id in state.line.hoist if id in closed or id in carrying}
    working = (hoist for hoist in state.line.hoists if hoist.id not in out)
    hoists = tuple(replace(_narrowed(state, hoist, out), free=free(hoist.id)) for hoist in working)
    carriers = _most_jobs(state, len(unsure))
    if (stations, hoists, carriers) == (previous.stations, previous.hoists, previous.carriers):
        return previous
    return replace(state.line, stations=stations, hoists=hoists, carriers=carriers)


def _most_jobs(state: LineState, unseen: int) -> int | None:
    """The limit to plan with. Loads that the planners do not see have carriers too."""
    sheltered = (
        most_loads(state.line, state.line_file.recipes.values()) if can_be_blocked(state.line) else None
    )
    limit = min(filter(None, (state.line.carriers, sheltered)), default=None)
    return limit and max(1, limit - unseen)


def _kept_for(state: LineState, unsure: Collection[str]) -> set[str]:
    """The stations where those loads may be, or may have to be put back."""
    kept = set()
    for job_id in unsure:
        tracked = state.jobs[job_id]
        if tracked.entered and not hangs_out_of_the_way(state, tracked):
            kept.add(tracked.visits[tracked.entered - 1].station)
        kept |= {released.action.target for released in state.commands.load_moves(job_id)}
    return kept


def hangs_out_of_the_way(state: LineState, tracked: TrackedJob) -> bool:
    """Whether a hung load should leave its last tank to the load that it was swapping places with.

    Only fixed-time hoists can swap loads. To put the load back would lock both in.
    """
    hoist = state.line.hoist.get(tracked.hook or "")
    if (
        hoist is None
        or isinstance(hoist, RailedHoist)
        or tracked.place.missing
        or len(state.line.hoists) == 1
    ):
        return False
    process = state.line.station[tracked.visits[tracked.entered - 1].station].process
    following = (other.steps_ahead[:1] for other in state.jobs.in_line.values() if other.station)
    return any(steps and steps[0].process == process for steps in following)


def possible_span_mm(state: LineState, hoist: RailedHoist) -> tuple[int, int]:
    """Where a hoist may be, whichever of its open commands it has carried out."""
    record = state.equipment[hoist.id].record
    if record.parked_mm is not None:
        return record.parked_mm, record.parked_mm
    if record.position_mm is None:
        return hoist.reach_mm
    places_mm = [record.position_mm]
    places_mm += [c.action.stroke.to_mm for c in state.commands.to(hoist.id) if c.action.stroke]
    return min(places_mm), max(places_mm)


def _narrowed(state: LineState, hoist: Hoist, out: Collection[str]) -> Hoist:
    """Keep a hoist away from those that are out. It may always stay where it is or is already going."""
    if not isinstance(hoist, RailedHoist):
        return hoist
    row = state.line.hoists_by_rail[hoist.rail]
    if not any(other.id in out for other in row):
        return hoist
    low_mm, high_mm = state.line.usable_reach_mm[hoist.id]
    place = row.index(hoist)
    for other_place, other in enumerate(row):
        if other.id in out:
            room_mm = (place - other_place) * state.line.rail[hoist.rail].clearance_mm
            span_mm = possible_span_mm(state, other)
            if other_place < place:
                low_mm = max(low_mm, span_mm[1] + room_mm)
            else:
                high_mm = min(high_mm, span_mm[0] + room_mm)
    running = [c.action.stroke for c in state.commands.to(hoist.id) if c.started_ms and c.action.stroke]
    rest_mm = running[-1].to_mm if running else state.equipment.position_mm(hoist.id)
    if low_mm > high_mm:
        return replace(hoist, reach_mm=(rest_mm, rest_mm))
    return replace(hoist, reach_mm=(min(low_mm, rest_mm), max(high_mm, rest_mm)))


def why_no_route(state: LineState, line: Line, steps: Sequence[Step], start: str | None = None) -> str | None:
    """What a job waits for, down to the equipment's own trouble. None if it has a route."""
    gap = route_gap(line, steps, start)
    if gap is None:
        return None
    stations = [station.id for station in state.line.stations_for(steps[gap[0]])]
    suspects = [*state.line.hoist, *stations] if any(line.station[id].free for id in stations) else stations
    causes = [trouble.cause for id in suspects if (trouble := state.equipment[id].trouble)]
    more = f" and {len(causes) - 3} more" if len(causes) > 3 else ""
    return f"{gap[1]} ({'; '.join(causes[:3])}{more})" if causes else gap[1]
