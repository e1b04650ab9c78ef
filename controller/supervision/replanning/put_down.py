"""Gets a load that a failure left on a hook into a station, so that it can be planned again."""

from dataclasses import replace

from controller.model.line import Hoist, Line, RailedHoist, Station
from controller.model.physics import longest_move_ms, travel_ms
from controller.model.routes import route_gap
from controller.model.units import is_inside
from controller.supervision.commands.delivery import release
from controller.supervision.commands.upcoming import travel_action
from controller.supervision.state.actions import Action, Released, Stroke
from controller.supervision.state.line_state import Floor
from controller.supervision.state.tracked_job import TrackedJob
from controller.supervision.state.usable_line import hangs_out_of_the_way, usable_line


def put_down_hung_loads(floor: Floor, unsure: frozenset[str], previous: Line) -> bool:
    """Returns whether a load could be put down, but has to wait for its rail to come to rest."""
    waiting = False
    for tracked in list(floor.in_line.values()):
        if (
            not tracked.hook
            or tracked.missing
            or floor.equipment[tracked.hook].trouble
            or floor.load_moves(tracked.id)
        ):
            continue
        line = usable_line(floor, unsure - {tracked.id}, previous)
        hoist = line.hoist[tracked.hook]
        station = _best_station(floor, line, tracked, hoist)
        if station is None:
            continue
        neighbours = line.hoists_by_rail[hoist.rail] if isinstance(hoist, RailedHoist) else (hoist,)
        if any(floor.commands_to(neighbour.id) for neighbour in neighbours):
            waiting = True
        else:
            _command(floor, line, tracked, hoist, station)
            unsure -= {tracked.id}
    return waiting


def _best_station(floor: Floor, line: Line, tracked: TrackedJob, hoist: Hoist) -> Station | None:
    """The next step if the load has a way on from there, else somewhere safe, else where it came from."""
    taken = {other.station for other in floor.in_line.values()}
    taken |= {released.action.target for released in floor.commands.values() if released.moves_load}
    ahead = [step for step in tracked.job.steps[tracked.entered :] if not step.detour]
    source = None if hangs_out_of_the_way(floor, tracked) else tracked.visits[tracked.entered - 1].station
    choices = []
    for station in line.stations:
        if (station.id in taken and not station.buffer) or not _is_in_range(floor, line, hoist, station):
            continue
        is_next, harmless = station.process == ahead[0].process, station.safe or station.buffer
        if is_next or harmless or station.id == source:
            goes_on = not route_gap(line, ahead if is_next else [ahead[0], *ahead], station.id)
            rank = (not (goes_on or harmless), not is_next, not goes_on, not station.safe, not harmless)
            choices.append((rank, _distance_mm(floor, hoist, station), station))
    return min(choices, key=lambda choice: choice[:2])[2] if choices else None


def _is_in_range(floor: Floor, line: Line, hoist: Hoist, station: Station) -> bool:
    """Whether the hoist reaches the station, with all that takes part available for long enough."""
    if not line.reaches(hoist, station):
        return False
    taking_part: list[Hoist | Station] = [hoist, station]
    if isinstance(hoist, RailedHoist):
        taking_part += [
            other for other, _, _ in _in_the_way(floor, line, hoist, station.position_mm[hoist.rail])
        ]
    until_ms = floor.now_ms + 2 * floor.policy.grace_ms + len(taking_part) * longest_move_ms(floor.line)
    return all(is_inside(item.free, floor.now_ms, until_ms) for item in taking_part)


def _distance_mm(floor: Floor, hoist: Hoist, station: Station) -> int:
    if not isinstance(hoist, RailedHoist):
        return 0
    return abs(station.position_mm[hoist.rail] - (floor.equipment[hoist.id].record.position_mm or 0))


def _command(floor: Floor, line: Line, tracked: TrackedJob, hoist: Hoist, station: Station) -> None:
    start_ms = floor.now_ms + floor.policy.lead_ms
    needs: list[Released] = []
    stroke = None
    if isinstance(hoist, RailedHoist):
        from_mm, to_mm = floor.equipment[hoist.id].record.position_mm or 0, station.position_mm[hoist.rail]
        needs = _clear_the_way(floor, line, hoist, to_mm, start_ms)
        start_ms = max((need.action.end_ms for need in needs), default=start_ms)
        stroke = Stroke(
            from_mm, to_mm, 0, travel_ms(to_mm - from_mm, line.rail[hoist.rail].loaded_speed_um_s)
        )
        end_ms = start_ms + stroke.arrive_ms + hoist.lower_ms
    else:
        end_ms = start_ms + hoist.transfer_ms
    next_step = next(step for step in tracked.job.steps[tracked.entered :] if not step.detour)
    tracked.go_next_to(
        station.id,
        tracked.left_ms[-1],
        end_ms,
        hoist.id,
        None if station.process == next_step.process else station.process,
    )
    floor.changed(tracked)
    action = Action("transfer", hoist.id, start_ms, end_ms, tracked.id, tracked.entered, hoist.id, station.id)
    release(floor, replace(action, stroke=stroke), needs)


def _in_the_way(
    floor: Floor, line: Line, hoist: RailedHoist, to_mm: int
) -> list[tuple[RailedHoist, int, int]]:
    """Each hoist that must give way, the farthest first, with where it is and where it must go."""
    row, clearance_mm = line.hoists_by_rail[hoist.rail], line.rail[hoist.rail].clearance_mm
    found = []
    for apart, other in sorted(enumerate(row, -row.index(hoist)), key=lambda item: -abs(item[0])):
        from_mm, limit_mm = floor.equipment[other.id].record.position_mm or 0, to_mm + apart * clearance_mm
        if (from_mm - limit_mm) * apart < 0:
            found.append((other, from_mm, limit_mm))
    return found


def _clear_the_way(floor: Floor, line: Line, hoist: RailedHoist, to_mm: int, start_ms: int) -> list[Released]:
    sent: list[Released] = []
    for other, from_mm, limit_mm in _in_the_way(floor, line, hoist, to_mm):
        end_ms = start_ms + travel_ms(limit_mm - from_mm, line.rail[hoist.rail].speed_um_s)
        sent.append(release(floor, travel_action(other.id, start_ms, end_ms, from_mm, limit_mm), sent[-1:]))
        start_ms = end_ms
    return sent
