import csv
import io
import re
import tomllib
from itertools import chain
from random import Random

import pytest

from adapters.files.lines import read_line
from adapters.plc import codes, fields
from adapters.plc.export import BLOCKS_FILE, table_csv, table_program
from adapters.plc.registers import MAX_READ, pack, runs, unpack
from adapters.plc.settings import PlcSettings, read_address, read_plc_settings
from adapters.plc.table import PlcTable, read_table
from controller.model.input.line_checks import review_line
from controller.model.mistakes import InputError
from tests.support.bridge_rig import BRIDGED_LINE, BRIDGED_TOML
from tests.support.programs import run_hoistline

SETTINGS_FILE = BLOCKS_FILE.with_name("settings.toml")
BLOCKS = BLOCKS_FILE.read_text()


def table_of(toml=BRIDGED_TOML, **settings):
    return PlcTable(review_line(tomllib.loads(toml)).line, PlcSettings(**settings))


def test_the_checksum_and_the_clock_give_values_worked_by_hand():
    assert codes.checksum([1, 2, -1, 0, 0]) == (1 + 2 * 251 - 251**2) % 32_749 == 3000
    assert (codes.since_ms(5, 999_999_995), codes.since_ms(999_999_995, 5)) == (10, -10)
    assert (codes.next_seq(0), codes.next_seq(32_767)) == (1, 1)


def test_a_layouts_checksum_stays_from_release_to_release():
    """A change here stops every installed PLC until it has a new program."""
    assert table_of().layout == 1059051089


@pytest.mark.parametrize(
    ("old", "new", "same"),
    [
        ("position_m = 4 ", "position_m = 4.1 ", False),
        ('id = "B"', 'id = "B2"', False),
        (", manual = true", "", False),
        ("current_a", "voltage_v", False),
        ("lift_s = 2", "lift_s = 2.4", True),
        ("current_a = 400", "current_a = 450", True),
    ],
)
def test_the_layout_covers_places_and_names_but_not_times(old, new, same):
    assert old in BRIDGED_TOML
    assert (table_of(BRIDGED_TOML.replace(old, new)).layout == table_of().layout) == same


def test_the_csv_has_every_tag_once_with_no_overlap():
    table = PlcTable(
        read_line("zinc-rack"), PlcSettings(modbus={"base_address": 100}, scaling={"current_a": 10})
    )
    rows = list(csv.DictReader(io.StringIO(table_csv(table))))
    used = [int(row["register"]) + n for row in rows for n in range({"INT": 1, "DINT": 2}[row["type"]])]
    assert used == sorted(set(used)) and used[0] == 100
    by_tag = {row["tag"]: row for row in rows}
    assert len(by_tag) == len(rows)
    setpoint = by_tag["T08_cmd.setpoint_2"]
    assert (setpoint["written_by"], setpoint["node_id"]) == ("bridge", "ns=2;s=T08_cmd.setpoint_2")
    assert setpoint["meaning"] == "current_a times 10"


def test_odd_ids_and_names_stay_harmless_in_both_exports():
    toml = BRIDGED_TOML.replace('"A"', '"1.a"').replace('"B"', '"1-A"').replace('"M"', '"hl_link"')
    table = table_of(toml.replace("current_a", '"=x *) y"'))
    assert [tags.name for tags in table.equipment.values()][3:6] == ["E1_a", "E1_A_5", "Ehl_link"]
    assert "=x" not in table_csv(table)
    program = table_program(table)
    assert program.count("(*") == program.count("*)")


@pytest.mark.parametrize("high_first", [True, False])
def test_values_survive_the_registers_and_no_request_splits_one(high_first):
    table, random = table_of(), Random(0)
    values = {t: random.randint(-(2**31), 2**31 - 1) >> (0 if t.type == "DINT" else 16) for t in table.tags}
    read = {}
    for run in runs(table.tags, MAX_READ, 1):
        words = pack(run, values, high_first)
        assert len(words) <= MAX_READ
        read |= unpack(run, words, high_first)
    assert read == values
    magic = table.plc["magic"]
    assert pack([magic], {magic: codes.MAGIC}, high_first) == ([0x484C, 1] if high_first else [1, 0x484C])


def test_the_function_blocks_declare_the_tables_fields_and_codes():
    structs = {
        name: dict(re.findall(r"(\w+) : (D?INT)", body))
        for name, body in re.findall(r"(\w+) : STRUCT(.*?)END_STRUCT", BLOCKS, re.S)
    }
    names = [f"v{n}" for n in range(fields.MAX_NAMED_VALUES - 1)]
    table = table_of(setpoints={"A": names}, measured={"A": names})
    kinds = {
        "hl_plc": "HL_PlcHeader",
        "hl_bridge": "HL_BridgeHeader",
        "cmd": "HL_Command",
        "state": "HL_State",
    }
    wanted = {kind: {} for kind in kinds.values()}
    for tag in table.tags:
        wanted[kinds.get(tag.block) or kinds[tag.block.rpartition("_")[2]]][tag.field] = tag.type
    assert structs == wanted
    known = (
        {f"R_{r.name}": r for r in codes.Reason}
        | {k.name: k for k in codes.Kind}
        | {"K_LOAD": codes.Kind.LOAD}
    )
    declared = [
        (name, int(value)) for name, value in re.findall(r"(\w+) : INT := (\d+)", BLOCKS) if name in known
    ]
    assert len(declared) > 20 and all(known[name] == value for name, value in declared)


def test_the_function_blocks_fold_the_fields_in_the_tables_order():
    folds = [
        re.findall(r"\b(?:c|s|plc)\.(\w+)", line) for line in BLOCKS.splitlines() if "n := HL_Fold" in line
    ]
    hoist, station, common, state = (
        list(chain(*reversed(part))) for part in (folds[:2], folds[2:6], folds[6:8], folds[8:])
    )
    setpoints = [f"setpoint_{n + 1}" for n in range(fields.MAX_NAMED_VALUES)]

    def checked(block):
        return ["layout", "session", *(field.name for field in block if field.name != "check")]

    assert common + hoist == checked(fields.HOIST_COMMAND)
    assert common + station == checked(fields.STATION_COMMAND) + setpoints
    assert state == [field.name for field in fields.HOIST_STATE]


def test_the_command_prints_a_program_with_the_layout():
    result = run_hoistline("plc-table", "zinc-rack", "--format", "st", "--plc-settings", SETTINGS_FILE)
    assert f"layout := {read_table(read_line('zinc-rack'), None).layout}," in result.stdout


def test_the_shipped_settings_are_the_defaults():
    assert read_plc_settings(SETTINGS_FILE) == PlcSettings(scaling={"position_m": 1000})


@pytest.mark.parametrize(
    ("text", "named"),
    [
        ("unit_id = 2", r"plc.toml:1: unit_id: unknown key \(it belongs under \[modbus\]\)"),
        ("[modbus]\nword_oder = 'x'", "did you mean 'word_order'"),
        ("[modbus]\nbase_address = 65500", "would run past the last one"),
        ("[opcua]\nnode_id = 'ns=2;s={tag}'", "must hold {block} and {field}"),
        ("[opcua]\nsecurity = 'encrypt'", "give plc_cert_file"),
        ("[opcua]\nplc_cert_file = 'plc.der'", "no effect until security"),
        ("[scaling]\ncurent_a = 10", "did you mean 'current_a'"),
        ("[scaling]\nposition_m = 1", "must be at least 100"),
        ("[measured]\netchh = ['ph']", "did you mean 'etch'"),
        ("[setpoints]\nA = ['a', 'b', 'c', 'd', 'e', 'f', 'g', 'h']", "A: has 9 setpoints"),
        ("poll_s = 1\ntimeout_s = 1", "at least twice poll_s"),
    ],
)
def test_a_wrong_setting_is_named(tmp_path, text, named):
    (path := tmp_path / "plc.toml").write_text(text)
    with pytest.raises(InputError, match=named):
        read_table(BRIDGED_LINE, path)


def test_addresses():
    assert str(read_address("modbus://plc")) == "modbus://plc:502"
    assert str(read_address("opc.tcp://[::1]/line/1")) == "opc.tcp://[::1]:4840/line/1"
    for url in ("plc:502", "modbus://plc:70000", "modbus://plc/1", "http://plc", "opc.tcp://me:secret@plc"):
        with pytest.raises(InputError, match="--plc") as caught:
            read_address(url)
        assert "secret" not in str(caught.value)
