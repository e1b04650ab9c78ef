"""Whatever is done to a sound file, its reader gives a result or an InputError.

The seeds are fixed. For a longer search, run `python -m tests.files.test_fuzz ROUNDS`.
"""

import io
import json
import random
import re
import sys
import tempfile
import warnings
import zipfile
from contextlib import suppress
from datetime import date, time
from functools import partial
from pathlib import Path

import pytest

from adapters.files.lines import check_line
from adapters.files.orders import read_orders
from adapters.files.plans import read_plan
from controller.model.mistakes import InputError
from tests.support.line_files import SOUND
from tests.support.sheets import rewritten, workbook

PIECES = [
    *"{}[]\"',;:=.-/\\#<>\n\r\t 019eTZ\u00b2\u0663\u0301\u3000\ufeff\0",
    *(
        '""',
        '"""',
        "sep=",
        "\\ud800",
        "1e999",
        "nan",
        "inf",
        "-0",
        "9" * 400,
        "0x" + "f" * 5000,
        "null",
        "true",
    ),
    *(
        "[]",
        "{}",
        '"20:00"',
        "1 min",
        "PT",
        "00:01:10",
        "1979-05-27",
        "Total",
        "High",
        "工单",
        "Pos",
        ".:20",
        "31",
    ),
]
VALUES = ["0", "-1", "0.001", "3", "1e30", "9" * 400, "true", "[]", "[0, 9]", "[[1, 2]]", "{}", '"2 h"']
HEADER = ["Order", "Job", "Pos", "Recipe", "Qty", "Priority", "Due date", "Due time", "Start (min)", "Lot"]
ROW = ["PO 1", "a/1", 10, "A", 2, "High", date(2030, 1, 31), time(14), 1.5, 7]
STEP = {"process": "dock", "min_s": "1 min", "max_s": 90.5, "limits": {"ph": [4, 5]}, "stations": ["T01"]}
JOBS = [
    {"job_id": "a 1", "recipe": "A", "due": "31.1.2030 14:00", "priority": 2},
    {"job_id": 2, "steps": [STEP]},
]
PLAN = {
    "start": "2030-01-31T14:00Z",
    "jobs": [{"job_id": "a", "steps": [{"station": "T", "enter_s": 0, "leave_s": 1}]}],
}
LINE = SOUND[: SOUND.rindex("[[recipes]]")].replace("position_m = 3", "position_m = 3\nrun_s = { T1 = 4 }")
LINE = LINE.replace("clearance_m", "braking_m_s2 = 0.2\nstop_at_stations = true\nclearance_m")

read_any_order = partial(read_orders, zone="Europe/Berlin")
SAMPLES = {
    "csv": (
        read_any_order,
        "\n".join(",".join(map(str, row)) for row in (HEADER, ROW, ROW[:1] + ROW[2:3] + ROW[2:])),
    ),
    "json": (read_any_order, json.dumps({"order_id": "o", "jobs": JOBS}, indent=1)),
    "plan": (read_plan, json.dumps(PLAN | {"hoists": [{"hoist": "H", "path": [[0, 1.5]]}]})),
    "toml": (lambda path: check_line(path, None, lambda line: []), LINE),
}


def mutated(text, generator):
    tokens = re.findall(r'"[^"\n<]*"|[\w.]+|.', text, re.DOTALL)
    for _ in range(generator.randint(1, 3)):
        index, piece = generator.randrange(len(tokens)), generator.choice(PIECES)
        choices = (piece, f'"{piece}"', tokens[index] + piece, "", generator.choice(tokens))
        values = [n for n in range(2, len(tokens)) if tokens[n - 2] in ("=", ":") and tokens[n] not in "[{"]
        if values and generator.random() < 0.7:  # Past the parser, to the checks behind it.
            index = generator.choice(values)
            choices = (json.dumps(piece), tokens[generator.choice(values)], generator.choice(VALUES))
        tokens[index] = generator.choice(choices)
    return "".join(tokens)


def mutated_workbook(sound, generator):
    result = io.BytesIO()
    with zipfile.ZipFile(io.BytesIO(sound)) as source, zipfile.ZipFile(result, "w") as target:
        chosen = generator.choice(["sheet1.xml"] * 4 + ["styles.xml", "workbook.xml"])
        for name in source.namelist():
            text = source.read(name).decode()
            if name.endswith(chosen):
                value = generator.choice(list(re.finditer(r'(?<==")[^"]+|(?<=>)[^<]+', text)))
                text = text[: value.start()] + mutated(value[0], generator) + text[value.end() :]
            target.writestr(name, text)
    return result.getvalue()


def fuzz(kind, rounds, path):
    """How many of the files were read. One that crashes its reader is left at `path`."""
    generator, accepted = random.Random(kind), 0
    book = workbook(HEADER, ROW)
    book.active["J2"].number_format = '"L-"000.0'
    sound_book = rewritten(book)
    read, text = SAMPLES.get(kind, (read_any_order, ""))
    for _ in range(rounds):
        encoding = generator.choice(["utf-8"] * 6 + ["utf-16", "gb18030"])
        content = (
            mutated(text, generator).encode(encoding) if text else mutated_workbook(sound_book, generator)
        )
        path.write_bytes(content)
        with suppress(InputError), warnings.catch_warnings(action="ignore"):
            read(path)
            accepted += 1
    return accepted


@pytest.mark.parametrize("kind", [*SAMPLES, "xlsx"])
def test_no_damage_crashes_a_reader(kind, tmp_path):
    assert 5 < fuzz(kind, 120, tmp_path / "file") < 115


if __name__ == "__main__":
    file = Path(tempfile.mkdtemp(), "file")
    for name in (*SAMPLES, "xlsx"):
        print(f"{name}, in {file}: {fuzz(name, int(sys.argv[1]), file)} were read", flush=True)
