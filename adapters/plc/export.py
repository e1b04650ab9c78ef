"""Writes a line's table for the PLC's programmer: as CSV, or as a program in Structured Text."""

import csv
import io
from collections.abc import Iterator

from adapters.files.sources import EXAMPLES
from adapters.plc.codes import NO_VALUE, POSITION_TOLERANCE_MM
from adapters.plc.table import POSITION, EquipmentTags, PlcTable, Tag

BLOCKS_FILE = EXAMPLES / "plc" / "hoistline.st"


def table_csv(table: PlcTable) -> str:
    out = io.StringIO()
    writer = csv.writer(out, lineterminator="\n")
    writer.writerow(("tag", "type", "written_by", "register", "node_id", "meaning"))
    for tag in table.tags:
        meaning = f"{table.layout}: {tag.meaning}" if tag is table.plc["layout"] else tag.meaning
        writer.writerow(
            (
                tag.name,
                tag.type,
                "plc" if tag.offset < table.first_written else "bridge",
                table.settings.modbus.base_address + tag.offset,
                table.settings.opcua.node_of(tag.block, tag.field),
                meaning,
            )
        )
    return out.getvalue()


def table_program(table: PlcTable) -> str:
    """The declarations, and a call of each block with the places for the plant's own logic."""
    return "".join(f"{line}\n" for line in _program(table))


def _program(table: PlcTable) -> Iterator[str]:
    equipment, base = table.equipment.values(), table.settings.modbus.base_address
    yield f"(* The line {table.line.id}. This needs the blocks of `hoistline plc-table --format blocks`."
    yield "   Wire the plant's signals in at each PLANT. Until then every hoist is in manual. *)"
    yield "PROGRAM HL_Line"
    yield "  VAR RETAIN  (* So that the bridge can learn how a move ended, even across a power cut. *)"
    yield "    hl_plc : HL_PlcHeader;"
    yield from (f"    {e.name}_state : HL_State; {e.name}_block : {_block_type(e)};" for e in equipment)
    yield "  END_VAR"
    yield "  VAR"
    yield "    hl_bridge : HL_BridgeHeader;"
    yield from (f"    {e.name}_cmd : HL_Command;" for e in equipment)
    yield "    hl_link_block : HL_Link;"
    yield "    hl_started : BOOL;"
    yield f"    hl_registers : ARRAY[0..{table.size - 1}] OF WORD;  (* Holding registers from {base}. *)"
    yield "  END_VAR"
    yield ""
    yield "  (* Modbus, in. For OPC UA, delete this part and the last. *)"
    yield f"  IF NOT hl_started THEN hl_registers[{table.bridge['session'].offset}] := 16#0; END_IF;"
    yield from (f"  {_unpacked(table, tag)}" for tag in table.tags if tag.offset >= table.first_written)
    yield ""
    yield "  hl_link_block(plc := hl_plc, bridge := hl_bridge, first_scan := NOT hl_started,"
    yield f"    layout := {table.layout}, simulated := FALSE,"
    yield "    cycle_ms := 10);  (* PLANT: the task's cycle time *)"
    yield "  hl_started := TRUE;"
    for tags in equipment:
        yield ""
        yield from (_hoist_call if tags.is_hoist else _station_call)(table, tags)
    yield ""
    yield "  (* Modbus, out. *)"
    yield from (f"  {_packed(table, tag)}" for tag in table.tags if tag.offset < table.first_written)
    yield "END_PROGRAM"


def _block_type(tags: EquipmentTags) -> str:
    return "HL_Hoist" if tags.is_hoist else "HL_Station"


def _call(tags: EquipmentTags) -> str:
    return f"  {tags.name}_block(plc := hl_plc, cmd := {tags.name}_cmd, state := {tags.name}_state,"


def _hoist_call(table: PlcTable, tags: EquipmentTags) -> Iterator[str]:
    yield f"  (* Hoist {tags.id}. Its position is {tags.state['position'].meaning}. *)"
    yield f"{_call(tags)} tolerance := {table.to_counts(POSITION, POSITION_TOLERANCE_MM / 1000)},"
    yield "    manual := TRUE, fault_code := 0, position := 0, hook_loaded := FALSE,  (* PLANT: sensors *)"
    yield "    source_occupied := FALSE, way_clear := FALSE, target_free := FALSE,  (* PLANT: interlocks *)"
    yield "    lift_done := FALSE, run_done := FALSE, lower_done := FALSE);  (* PLANT: the drives' answers *)"
    yield f"  (* PLANT: drive by {tags.name}_block.lift, .run and .lower. *)"


def _station_call(table: PlcTable, tags: EquipmentTags) -> Iterator[str]:
    yield f"  (* Station {table.station_numbers[tags.id]}: {tags.id}. *)"
    yield _call(tags)
    yield "    manual := FALSE, fault_code := 0, has_sensor := FALSE, occupied := FALSE,  (* PLANT *)"
    yield "    loaded := FALSE, unloaded := FALSE, done := FALSE);  (* PLANT: buttons and signals *)"
    for field in tags.setpoints.values():
        meaning = tags.command[field].meaning
        yield f"  (* PLANT: while {tags.name}_block.treating, apply its job.{field}: {meaning}. *)"
    for field in tags.measured.values():
        yield f"  {tags.state[field].name} := {NO_VALUE};  (* PLANT: {tags.state[field].meaning} *)"


def _words(table: PlcTable, tag: Tag) -> tuple[str, str]:
    """The registers of a DINT's high and low half."""
    first, second = (f"hl_registers[{offset}]" for offset in (tag.offset, tag.offset + 1))
    return (first, second) if table.settings.modbus.word_order == "high_first" else (second, first)


def _unpacked(table: PlcTable, tag: Tag) -> str:
    if tag.type == "INT":
        return f"{tag.name} := WORD_TO_INT(hl_registers[{tag.offset}]);"
    return f"{tag.name} := HL_Join({', '.join(_words(table, tag))});"


def _packed(table: PlcTable, tag: Tag) -> str:
    if tag.type == "INT":
        return f"hl_registers[{tag.offset}] := INT_TO_WORD({tag.name});"
    high, low = _words(table, tag)
    return f"{high} := HL_High({tag.name}); {low} := HL_Low({tag.name});"
