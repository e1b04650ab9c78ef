"""Gets a load that a failure left on a hook into a station, so that it can be planned again."""

from dataclasses import replace

from controller.model.line import Hoist, Line, RailedHoist, Station
from controller.model.physics import has_envelopes, longest_move_ms, run_ms
from controller.model.routes import route_gap
from controller.model.units import is_inside
from controller.supervision.commands.committed_paths import room_for
from controller.supervision.commands.delivery import release
from controller.supervision.commands.upcoming import transfer_action, travel_action
from controller.supervision.replanning.direct_moves import passes_verifier
from controller.supervision.state import Action, LineState, OpenCommand, TrackedJob
from controller.supervision.state.usable_line import hangs_out_of_the_way, usable_line


def put_down_hung_loads(state: LineState, unsure: frozenset[str], previous: Line) -> bool:
    """Returns whether a load could be put down, but has to wait for its rail to come to rest."""
    waiting = False
    for tracked in list(state.jobs.in_line.values()):
        hangs = tracked.hook and not tracked.place.missing and not state.commands.load_moves(tracked.id)
        if not hangs or state.equipment[tracked.hook or ""].trouble:
            continue
        line = usable_line(state, unsure - {tracked.id}, previous)
        hoist = line.hoist[tracked.hook or ""]
        station = _best_station(state, line, tracked, hoist)
        if station is None:
            continue
        neighbours = line.hoists_by_rail[hoist.rail] if isinstance(hoist, RailedHoist) else (hoist,)
        if any(state.commands.to(neighbour.id) for neighbour in neighbours):
            waiting = True
        elif _command(state, line, tracked, hoist, station):
            unsure -= {tracked.id}
    return waiting


def _best_station(state: LineState, line: Line, tracked: TrackedJob, hoist: Hoist) -> Station | None:
    """The next step if the load has a way on from there, else somewhere safe, else where it came from."""
    taken = {other.station for other in state.jobs.in_line.values()}
    taken |= {released.action.target for released in state.commands.values() if released.moves_load}
    ahead = tracked.steps_ahead
    source = None if hangs_out_of_the_way(state, tracked) else tracked.visits[tracked.entered - 1].station
    choices = []
    for station in line.stations:
        if (station.id in taken and not station.buffer) or not _is_in_range(state, line, hoist, station):
            continue
        is_next, harmless = station in line.stations_for(ahead[0]), station.safe or station.buffer
        if is_next or harmless or station.id == source:
            goes_on = not route_gap(line, ahead if is_next else [ahead[0], *ahead], station.id)
            rank = (not (goes_on or harmless), not is_next, not goes_on, not station.safe, not harmless)
            choices.append((rank, _distance_mm(state, hoist, station), station))
    return min(choices, key=lambda choice: choice[:2])[2] if choices else None


def _is_in_range(state: LineState, line: Line, hoist: Hoist, station: Station) -> bool:
    """Whether the hoist reaches the station, with all that takes part available for long enough."""
    if not line.reaches(hoist, station):
        return False
    taking_part: list[Hoist | Station] = [hoist, station]
    if isinstance(hoist, RailedHoist):
        taking_part += [way[0] for way in _in_the_way(state, line, hoist, station.position_mm[hoist.rail])]
    until_ms = state.now_ms + 2 * state.policy.grace_ms + len(taking_part) * longest_move_ms(state.line)
    return all(is_inside(item.free, state.now_ms, until_ms) for item in taking_part)


def _distance_mm(state: LineState, hoist: Hoist, station: Station) -> int:
    if not isinstance(hoist, RailedHoist):
        return 0
    return abs(station.position_mm[hoist.rail] - (state.equipment.position_mm(hoist.id)))


def _command(state: LineState, line: Line, tracked: TrackedJob, hoist: Hoist, station: Station) -> bool:
    """Returns whether the move went out. To time and verify it, the hook counts as a station with no lift."""
    start_ms = state.now_ms + state.policy.lead_ms
    hook = Station(hoist.id, "", buffer=True, lift_ms=0)
    actions: list[Action] = []
    if isinstance(hoist, RailedHoist):
        at_mm = state.equipment.position_mm(hoist.id)
        carry_ms = run_ms(line, hoist.rail, at_mm, station.position_mm[hoist.rail], loaded=True)
        hook = replace(hook, position_mm={hoist.rail: at_mm})
        if has_envelopes(line, hoist.rail):  # Over a station, that station's measured runs hold.
            hook = replace(hook, loaded_run_ms={station.id: carry_ms} if carry_ms else {})
        for other, from_mm, to_mm in _in_the_way(state, line, hoist, station.position_mm[hoist.rail]):
            end_ms = start_ms + run_ms(line, hoist.rail, from_mm, to_mm)
            actions.append(travel_action(other.id, start_ms, end_ms, from_mm, to_mm))
            start_ms = end_ms
    move = transfer_action(line, hoist, hook, station, tracked, tracked.entered, start_ms)
    if not passes_verifier(state, replace(line, stations=(*line.stations, hook)), [*actions, move]):
        return False
    off_route = station not in line.stations_for(tracked.steps_ahead[0])
    tracked.go_next_to(station, tracked.left_ms[-1], move.end_ms, hoist.id, off_route)
    sent: list[OpenCommand] = []
    for action in actions:
        sent.append(release(state, action, sent[-1:]))
    release(state, replace(move, approach_ms=0), sent)
    return True


def _in_the_way(
    state: LineState, line: Line, hoist: RailedHoist, to_mm: int
) -> list[tuple[RailedHoist, int, int]]:
    """Each hoist that must give way, the farthest first, with where it is and where it must go."""
    row, found = line.hoists_by_rail[hoist.rail], []
    for place, limit_mm in room_for(line, hoist, to_mm):
        from_mm = state.equipment.position_mm(row[place].id)
        if (from_mm - limit_mm) * (place - row.index(hoist)) < 0:
            found.append((row[place], from_mm, limit_mm))
    return found
