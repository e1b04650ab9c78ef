"""The live state as records under keys such as `job/J1`. Their layout is part of the journal's format."""

import json
from collections.abc import Mapping
from typing import Any

from pydantic import TypeAdapter, ValidationError

from controller.model.messages.plant import Alarm
from controller.model.mistakes import InputError, Mistake
from controller.supervision.interface import Store
from controller.supervision.state.commands import OpenCommand
from controller.supervision.state.equipment import EquipmentRecord
from controller.supervision.state.jobs import OpenOrder
from controller.supervision.state.line_state import LineRecord, LineState
from controller.supervision.state.tracked_job import Place, TrackedJob

_FORMATS: dict[str, TypeAdapter[Any]] = {
    "line": TypeAdapter(LineRecord),
    "order": TypeAdapter(OpenOrder),
    "job": TypeAdapter(TrackedJob),
    "command": TypeAdapter(OpenCommand),
    "equipment": TypeAdapter(EquipmentRecord),
    "alarm": TypeAdapter(Alarm),
}


def store_changes(state: LineState) -> None:
    for key, record in state.unsaved.items():
        body = None if record is None else _FORMATS[key.partition("/")[0]].dump_json(record).decode()
        state.effects.append(Store(key, body))
    state.unsaved.clear()


def restore(state: LineState, stored: Mapping[str, str]) -> None:
    records: dict[str, dict[str, Any]] = {kind: {} for kind in _FORMATS}
    for key, body in stored.items():
        kind, _, id = key.partition("/")
        try:
            records[kind][id] = _FORMATS[kind].validate_json(body)
        except (KeyError, ValidationError):
            damaged = Mistake((), f"the journal's record {key!r} is damaged", "restore a backup")
            raise InputError([damaged]) from None
        if kind == "job" and "place" not in (fields := json.loads(body)):
            records[kind][id].place = _place_in_first_release(records[kind][id], fields)
    vars(state.record).update(vars(records["line"].get("", state.record)))
    for id, order in sorted(records["order"].items(), key=lambda item: item[1].received_ms):
        state.jobs.orders[id] = order
    for id, command in sorted(records["command"].items(), key=lambda item: item[1].serial):
        state.commands[id] = command
    state.alarms.update(records["alarm"])
    for id in records["equipment"].keys() & state.equipment.keys():
        vars(state.equipment[id].record).update(vars(records["equipment"][id]))
    for tracked in sorted(records["job"].values(), key=lambda tracked: (tracked.finished_ms, tracked.serial)):
        state.jobs.add(tracked)
    state.unsaved.clear()
    _check_fits_line(state)


def _place_in_first_release(tracked: TrackedJob, stored: dict[str, Any]) -> Place:
    if not tracked.entered or tracked.outcome:
        return Place()
    visit, missing = tracked.visits[tracked.entered - 1], stored["missing"]
    if tracked.entered > len(tracked.left_ms):
        return Place("station", visit.station, missing)
    return Place("hung", stored["hook"], missing) if stored["hook"] else Place("carried", visit.hoist)


def _check_fits_line(state: LineState) -> None:
    """Plans are repaired to fit a changed line file, but loads and open commands cannot be."""
    needed = {tracked.visits[tracked.entered - 1].station for tracked in state.jobs.in_line.values()}
    needed |= {tracked.hook for tracked in state.jobs.in_line.values() if tracked.hook}
    for released in state.commands.values():
        needed |= {released.action.equipment, released.action.source, released.action.target} - {""}
    if gone := sorted(needed - state.equipment.keys()):
        cause = f"the journal has loads or open commands at {', '.join(gone)}, which the line file lacks"
        hint = "start with the earlier line file, and change it once they are clear"
        raise InputError([Mistake((), cause, hint)])
