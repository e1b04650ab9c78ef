"""Lays out one line's table: every tag with its type and its register."""

import json
import re
import zlib
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path

from adapters.plc import fields
from adapters.plc.codes import LARGEST_VALUE, NO_VALUE, checksum
from adapters.plc.fields import MAX_NAMED_VALUES, TableField
from adapters.plc.settings import PlcSettings, read_plc_settings
from controller.model.line import Line, RailedHoist, Station
from controller.model.mistakes import InputError, Mistake, suggest

POSITION = "position_m"  # Its name under [scaling].
_REGISTERS = 65_536
_LEAST_COUNTS_PER_METRE = 100  # Positions are compared to 10 mm.


@dataclass(frozen=True, slots=True, eq=False)
class Tag:
    block: str
    field: str
    type: str
    offset: int  # In registers, from the base address.
    meaning: str

    @property
    def name(self) -> str:
        return f"{self.block}.{self.field}"

    @property
    def end(self) -> int:
        return self.offset + (2 if self.type == "DINT" else 1)


Block = dict[str, Tag]
Values = Mapping[str, int]  # Of one block, by field.


@dataclass(frozen=True, slots=True, eq=False)
class EquipmentTags:
    id: str
    name: str  # The id as an identifier.
    is_hoist: bool
    command: Block
    state: Block
    setpoints: dict[str, str]  # The field for each name.
    measured: dict[str, str]

    def command_check(self, layout: int, session: int, command: Values) -> int:
        return checksum([layout, session, *(command[field] for field in self.command if field != "check")])

    def state_check(self, state: Values) -> int:
        checked = fields.HOIST_STATE if self.is_hoist else fields.STATION_STATE
        return checksum([state[field.name] for field in checked])


class PlcTable:
    """The PLC's header and every state's check come first, so that one short read shows what has changed."""

    def __init__(self, line: Line, settings: PlcSettings) -> None:
        """Raises InputError if the settings do not fit the line."""
        self.line, self.settings = line, settings
        self.size = 0
        self.station_numbers = {station.id: number for number, station in enumerate(line.stations, 1)}
        names = _identifiers([*line.hoist, *line.station])
        setpoints = {s.id: _value_names(line, s, settings.setpoints, limits=False) for s in line.stations}
        measured = {s.id: _value_names(line, s, settings.measured, limits=True) for s in line.stations}
        self.plc = self._place("hl_plc", fields.PLC_HEADER)
        states = {id_: self._place(f"{name}_state", [fields.STATE_CHECK]) for id_, name in names.items()}
        for id_, name in names.items():
            states[id_] |= self._place(f"{name}_state", self._state_fields(id_, measured.get(id_, [])))
        self.first_written = self.size  # The PLC writes the registers below this, and the bridge the rest.
        self.bridge = self._place("hl_bridge", fields.BRIDGE_HEADER)
        self.equipment: dict[str, EquipmentTags] = {}
        for id_, name in names.items():
            own = setpoints.get(id_, [])
            usual = fields.HOIST_COMMAND if id_ in line.hoist else fields.STATION_COMMAND
            self.equipment[id_] = EquipmentTags(
                id_,
                name,
                id_ in line.hoist,
                self._place(f"{name}_cmd", [*usual, *self._named("setpoint", own)]),
                states[id_],
                _numbered("setpoint", own),
                _numbered("measured", measured.get(id_, [])),
            )
        blocks = [self.plc, self.bridge, *states.values(), *(e.command for e in self.equipment.values())]
        self.tags = sorted((tag for block in blocks for tag in block.values()), key=lambda tag: tag.offset)
        if mistakes := list(self._mistakes()):
            raise InputError(mistakes)
        self.layout = self._layout_checksum()

    def to_counts(self, name: str, value: float | None) -> int:
        """Raises OverflowError if 32 bits cannot hold it."""
        if value is None:
            return NO_VALUE
        counts = round(value * self.settings.counts_per_unit(name))
        if abs(counts) > LARGEST_VALUE:
            raise OverflowError(f"{name} = {value:g} is too large for the PLC's table at its scaling")
        return counts

    def from_counts(self, name: str, counts: int) -> float | None:
        return None if counts == NO_VALUE else counts / self.settings.counts_per_unit(name)

    def _place(self, block: str, wanted: Iterable[TableField]) -> Block:
        tags = {}
        for field in wanted:
            if field.type == "DINT":  # Some PLCs can overlay 32 bits only on an even register.
                self.size += self.size % 2
            tags[field.name] = Tag(block, field.name, field.type, self.size, field.meaning)
            self.size = tags[field.name].end
        return tags

    def _state_fields(self, equipment: str, measured: Sequence[str]) -> list[TableField]:
        if equipment in self.line.station:
            return [*fields.STATION_STATE, *self._named("measured", measured)]
        return [*fields.HOIST_STATE, TableField("position", "DINT", self._scaled(POSITION))]

    def _named(self, stem: str, names: Sequence[str]) -> list[TableField]:
        return [
            TableField(field, "DINT", self._scaled(name)) for name, field in _numbered(stem, names).items()
        ]

    def _scaled(self, name: str) -> str:
        """A name may be any text, and this goes into spreadsheets and program comments."""
        plain = re.sub(r"\W", "_", name)
        return f"{plain} times {self.settings.counts_per_unit(name):g}"

    def _mistakes(self) -> Iterator[Mistake]:
        line, settings = self.line, self.settings
        places = {*line.station, *line.stations_by_process}
        for key, extras in (("setpoints", settings.setpoints), ("measured", settings.measured)):
            for place in sorted(extras.keys() - places):
                yield Mistake((key, place), "the line has no such station or process", suggest(place, places))
        known = {POSITION}
        for tags in self.equipment.values():
            known |= {*tags.setpoints, *tags.measured}
            if (count := max(len(tags.setpoints), len(tags.measured))) > MAX_NAMED_VALUES:
                cause = f"has {count} setpoints or measured values, and the table holds {MAX_NAMED_VALUES}"
                yield Mistake((tags.id,), cause)
        for name in sorted(settings.scaling.keys() - known):
            yield Mistake(("scaling", name), "no station has such a value", suggest(name, known))
        if settings.counts_per_unit(POSITION) < _LEAST_COUNTS_PER_METRE:
            yield Mistake(("scaling", POSITION), f"must be at least {_LEAST_COUNTS_PER_METRE}")
        values = {pair for steps in line.recipes.values() for step in steps for pair in step.setpoints}
        for hoist in line.hoists:
            if isinstance(hoist, RailedHoist):
                values |= {(POSITION, mm / 1000) for mm in hoist.reach_mm}
        for name, value in sorted(values):
            try:
                self.to_counts(name, value)
            except OverflowError as error:
                yield Mistake(("scaling", name), str(error), "give it a smaller factor")
        if settings.modbus.base_address + self.size > _REGISTERS:
            cause = f"the table's {self.size} registers would run past the last one, {_REGISTERS - 1}"
            yield Mistake(("modbus", "base_address"), cause)

    def _layout_checksum(self) -> int:
        """Times are left out, so that a calibrated line file needs no new PLC program."""
        layout = [
            [(tag.name, tag.type, tag.offset) for tag in self.tags],
            [(h.id, h.rail if isinstance(h, RailedHoist) else None) for h in self.line.hoists],
            [(s.id, sorted(s.position_mm.items()), s.buffer, s.manual) for s in self.line.stations],
            [
                [(name, float(self.settings.counts_per_unit(name))) for name in names]
                for tags in self.equipment.values()
                for names in ([POSITION], tags.setpoints, tags.measured)
            ],
        ]
        return zlib.crc32(json.dumps(layout).encode()) % LARGEST_VALUE + 1


def read_table(line: Line, settings_path: Path | None) -> PlcTable:
    """Raises InputError."""
    return PlcTable(line, read_plc_settings(settings_path))


def _identifiers(ids: Iterable[str]) -> dict[str, str]:
    """IEC 61131-3 ignores case, and allows no digit first and no two underscores together."""
    names: dict[str, str] = {}
    taken: set[str] = set()
    for id_ in ids:
        name = "_".join(re.findall("[A-Za-z0-9]+", id_))
        name = name if name[:1].isalpha() and name.lower().split("_")[0] != "hl" else f"E{name}"
        while name.lower() in taken:
            name += f"_{len(names) + 1}"
        names[id_] = name
        taken.add(name.lower())
    return names


def _value_names(line: Line, station: Station, extras: Mapping[str, list[str]], *, limits: bool) -> list[str]:
    """A station measures whatever a recipe sets or limits there."""
    names = {*extras.get(station.id, ()), *extras.get(station.process, ())}
    for steps in line.recipes.values():
        for step in steps:
            if step.process == station.process:
                names |= {name for name, *_ in (*step.setpoints, *(step.limits if limits else ()))}
    return sorted(names)


def _numbered(stem: str, names: Sequence[str]) -> dict[str, str]:
    return {name: f"{stem}_{number}" for number, name in enumerate(names, 1)}
