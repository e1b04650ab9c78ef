"""Reads from a journal how long each completed move took."""

from collections import defaultdict, deque
from dataclasses import dataclass
from typing import NamedTuple

from pydantic import TypeAdapter, ValidationError

from adapters.journal.errors import damaged
from adapters.journal.reader import Reader
from adapters.simulator.recent import Recent
from controller.model.line import FixedTimeHoist, Line
from controller.model.messages.equipment import HoistCommand, Report, Transfer, Travel
from controller.model.units import to_mm

LATEST_SAMPLES = 100  # Of each route. Machines wear and are retuned, so older ones are dropped.
_OPEN_COMMANDS = 10_000
_COMMAND: TypeAdapter[HoistCommand] = TypeAdapter(HoistCommand)


class Route(NamedTuple):
    """A transfer has its two stations, and a travel has none."""

    hoist: str
    from_mm: int
    to_mm: int
    source: str | None = None
    target: str | None = None


@dataclass(frozen=True, slots=True)
class TimedMove:
    """The drip is left out of all times. The last three are known only if the gateway reports them."""

    allowed_ms: int
    allowed_run_ms: int | None
    took_ms: int
    lift_ms: int | None
    run_ms: int | None
    lower_ms: int | None


def read_moves(reader: Reader, line: Line) -> dict[Route, list[TimedMove]]:
    """Moves that failed, and those that do not fit the line file's equipment, are left out."""
    commands: Recent[Transfer | Travel] = Recent(_OPEN_COMMANDS)
    moves: defaultdict[Route, deque[TimedMove]] = defaultdict(lambda: deque(maxlen=LATEST_SAMPLES))
    try:
        for row in reader.log("command", "report"):
            if row.equipment not in line.hoist:
                continue
            if row.kind == "command":
                if isinstance(sent := _COMMAND.validate_json(row.body), Transfer | Travel):
                    commands[f"{row.equipment}/{sent.command_id}"] = sent
            elif (report := Report.model_validate_json(row.body)).state == "completed":
                command = commands.pop(f"{row.equipment}/{report.command_id}", None)
                if command and (route := _route(line, command)) and (move := _timed(command, report)):
                    moves[route].append(move)
    except ValidationError as error:
        raise damaged(reader.path, "a command or report in its log cannot be read") from error
    return {route: list(timed) for route, timed in moves.items()}


def _route(line: Line, command: Transfer | Travel) -> Route | None:
    hoist, places_mm = line.hoist[command.equipment], (to_mm(command.from_m or 0), to_mm(command.to_m or 0))
    if isinstance(command, Travel):
        return None if isinstance(hoist, FixedTimeHoist) else Route(hoist.id, *places_mm)
    for name, place_mm in zip((command.source, command.target), places_mm, strict=True):
        station = line.station.get(name)
        if not station or not (
            isinstance(hoist, FixedTimeHoist) or station.position_mm.get(hoist.rail) == place_mm
        ):
            return None
    return Route(hoist.id, *places_mm, command.source, command.target)


def _timed(command: Transfer | Travel, report: Report) -> TimedMove | None:
    if report.started_ms is None:
        return None
    drip_ms = command.drip_ms if isinstance(command, Transfer) else 0
    allowed_ms = command.end_ms - command.start_ms - drip_ms
    took_ms = report.time_ms - report.started_ms - drip_ms
    if took_ms < 0:  # The gateway's clock was set back on the way.
        return None
    lift_ms, run_ms, lower_ms = (
        ms if ms is not None and ms >= 0 else None for ms in (report.lift_ms, report.run_ms, report.lower_ms)
    )
    if isinstance(command, Travel):
        return TimedMove(allowed_ms, allowed_ms, took_ms, None, took_ms if run_ms is None else run_ms, None)
    allowed_run_ms = None
    if command.lift_ms is not None and command.lower_ms is not None:
        allowed_run_ms = allowed_ms - command.lift_ms - command.lower_ms
    return TimedMove(allowed_ms, allowed_run_ms, took_ms, lift_ms, run_ms, lower_ms)
