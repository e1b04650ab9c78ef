"""The live state as records under keys such as `job/J1`. Their layout is part of the journal's format."""

from collections.abc import Mapping
from typing import Any

from pydantic import TypeAdapter, ValidationError

from controller.model.messages.plant import Alarm
from controller.model.mistakes import InputError, Mistake
from controller.supervision.interface import Store
from controller.supervision.state.actions import Released
from controller.supervision.state.equipment_state import EquipmentRecord
from controller.supervision.state.line_state import Floor, LineRecord, OpenOrder
from controller.supervision.state.tracked_job import TrackedJob

_FORMATS: dict[str, TypeAdapter[Any]] = {
    "line": TypeAdapter(LineRecord),
    "order": TypeAdapter(OpenOrder),
    "job": TypeAdapter(TrackedJob),
    "command": TypeAdapter(Released),
    "equipment": TypeAdapter(EquipmentRecord),
    "alarm": TypeAdapter(Alarm),
}


def store_changes(floor: Floor) -> None:
    for kind, id in floor.unsaved:
        value = _find(floor, kind, id)
        body = None if value is None else _FORMATS[kind].dump_json(value).decode()
        floor.effects.append(Store(f"{kind}/{id}", body))
    floor.unsaved.clear()


def _find(floor: Floor, kind: str, id: str) -> object:
    match kind:
        case "line":
            return floor.record
        case "order":
            return floor.orders.get(id)
        case "job":
            return floor.jobs.get(id) or floor.finished.get(id)
        case "command":
            return floor.commands.get(id)
        case "equipment":
            return floor.equipment[id].record
    return floor.alarms.get(id)


def restore(floor: Floor, stored: Mapping[str, str]) -> None:
    records: dict[str, dict[str, Any]] = {kind: {} for kind in _FORMATS}
    for key, body in stored.items():
        kind, _, id = key.partition("/")
        try:
            records[kind][id] = _FORMATS[kind].validate_json(body)
        except (KeyError, ValidationError):
            raise InputError(
                [Mistake((), f"the journal's record {key!r} is damaged", "restore a backup")]
            ) from None
    floor.record = records["line"].get("", floor.record)
    floor.orders = dict(sorted(records["order"].items(), key=lambda item: item[1].received_ms))
    floor.commands = dict(sorted(records["command"].items(), key=lambda item: item[1].serial))
    floor.alarms = records["alarm"]
    for id, record in records["equipment"].items():
        if id in floor.equipment:
            floor.equipment[id].record = record
    for tracked in sorted(records["job"].values(), key=lambda tracked: (tracked.finished_ms, tracked.serial)):
        floor.file_job(tracked)
    _check_fits_line(floor)


def _check_fits_line(floor: Floor) -> None:
    """Plans are repaired to fit a changed line file, but loads and open commands cannot be."""
    needed = {tracked.visits[tracked.entered - 1].station for tracked in floor.in_line.values()}
    needed |= {tracked.hook for tracked in floor.in_line.values() if tracked.hook}
    for released in floor.commands.values():
        needed |= {released.action.equipment, released.action.source, released.action.target} - {""}
    if gone := sorted(needed - floor.equipment.keys()):
        cause = f"the journal has loads or open commands at {', '.join(gone)}, which the line file lacks"
        raise InputError(
            [Mistake((), cause, "start with the earlier line file, and change it once they are clear")]
        )
