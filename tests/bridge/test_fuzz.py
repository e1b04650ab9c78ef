"""A quick seeded fuzz of all that the bridge reads. `python -m tests.bridge.test_fuzz 300` runs more."""

import json
import sys
import tempfile
from contextlib import suppress
from pathlib import Path
from random import Random

import pytest

from adapters.plc.codes import NO_VALUE
from adapters.plc.export import BLOCKS_FILE, table_csv, table_program
from adapters.plc.settings import read_address
from adapters.plc.table import read_table
from controller.model.mistakes import InputError
from tests.support.bridge_rig import BRIDGED_LINE, BridgeRig

ODD = [None, True, -1, 0, 1, 2**31, -(2**31), 2**49, 2**70, 1e308, float("nan"), "", "H1", "M", "é", [], {}]
PIECES = [
    "[",
    "]",
    "{",
    "}",
    '"',
    "=",
    "\n",
    "\0",
    "\\u0000",
    "9" * 30,
    "-",
    ".",
    ":",
    "/",
    "%",
    "é",
    "inf",
    "nan",
]


def mangled(text, random):
    for _ in range(random.randint(1, 3)):
        place = random.randrange(len(text))
        text = text[:place] + random.choice(PIECES) + text[place + random.randint(0, 3) :]
    return text


def fuzz_settings(folder, random):
    shipped = BLOCKS_FILE.with_name("settings.toml").read_text().splitlines()
    text = "\n".join(filter(None, (line.partition("#")[0] for line in shipped)))
    for _ in range(40):
        (folder / "plc.toml").write_text(mangled(text, random), encoding="utf-8")
        with suppress(InputError):
            table = read_table(BRIDGED_LINE, folder / "plc.toml")
            assert table_csv(table) and table_program(table)
        with suppress(InputError):
            address = read_address(
                mangled(random.choice(["modbus://plc:502", "opc.tcp://[::1]:4840/a"]), random)
            )
            assert 0 < address.port < 65_536


def fuzz_commands(folder, random):
    rig = BridgeRig(folder)
    samples = [
        rig.put_in("DOCK", "J", 1, unloads=True),
        rig.treat("A", "J", 3, 9, until_done=True, setpoint_current_a=1),
        rig.transfer("H1", "J", "DOCK", "A", 2, 11),
        rig.travel("H2", 10, 9, 1, 2),
    ]
    samples.append(rig.cancel(samples[-1]))
    for number in range(120):
        sample = random.choice(samples)
        body = sample.model_dump() | {"command_id": f"f{number}"}
        body[random.choice([key for key in body if key != "epoch"])] = random.choice(ODD)
        text = json.dumps(body) if number % 4 else mangled(json.dumps(body), random)
        rig.gateways.take_command(sample.equipment, text.encode())
        rig.run(rig.now_s + 0.1)
        for tag, value in rig.plc.memory.items():
            assert abs(value) < (2**31 if tag.type == "DINT" else 2**15), (tag.name, text)
        if number % 40 == 39:
            rig.start_bridge()  # What was stored can be read again.
    assert rig.warnings and rig.statuses("H1")


def fuzz_states(folder, random):
    """A faulty PLC program may show anything, under a right checksum."""
    rig = BridgeRig(folder)
    rig.put_in("DOCK", "J", 1)
    rig.put_in("A", "K", 1, unloads=True, until_done=True)
    rig.transfer("H1", "J", "DOCK", "B", 2, 15)
    scan = rig.plc.scan

    def scan_wrongly():
        scan()
        tags = rig.table.equipment[random.choice(["H1", "A", "DOCK"])]
        state = {field: rig.plc.memory[tag] for field, tag in tags.state.items()}
        field = random.choice(list(state))
        wide = [NO_VALUE, 2**31 - 1, -(2**31)] if tags.state[field].type == "DINT" else []
        state[field] = random.choice([-1, 0, 1, 2, 3, 32_767, *wide])
        state["check"] = tags.state_check(state)
        rig.plc.memory |= {tag: state[field] for field, tag in tags.state.items()}

    rig.plc.scan = scan_wrongly
    assert rig.run(12).plc.plane.moves_begun <= 1


FUZZERS = (fuzz_settings, fuzz_commands, fuzz_states)


@pytest.mark.parametrize("fuzz", FUZZERS)
@pytest.mark.parametrize("seed", range(2))
def test_nothing_that_comes_in_ends_in_a_traceback(tmp_path, fuzz, seed):
    fuzz(tmp_path, Random(seed))


if __name__ == "__main__":
    for seed in range(int(sys.argv[1])):
        for fuzz in FUZZERS:
            with tempfile.TemporaryDirectory() as folder:
                fuzz(Path(folder), Random(seed))
