"""Lots, measured values, changes, the certificate and the history of alarms."""

import csv
import io
import json
import os
import shutil
import sqlite3
import subprocess
import sys
from contextlib import closing
from html.parser import HTMLParser
from pathlib import Path

import pytest

from adapters.journal import Journal, layout, reader
from controller.model.messages.plant import Alarm, Change, Deviation, Event, Measured
from controller.supervision.interface import Publish
from tests.support.command_line import hoistline
from tests.support.records import NOON_MS, job_record, step_record

ROOT = Path(__file__).parents[2]
HOUR_MS = 3_600_000
MARKUP = '<script>alert("镀")</script>'
LIMITS = {"temperature_c": (55, 65), "ph": (4, 5)}
MEASURED = {
    "temperature_c": Measured(min=56, max=66.5, mean=60.25),
    "current_a": Measured(min=1, max=3, mean=2),
}
NOT_REACHED = {"actual_enter_ms": None, "actual_leave_ms": None}

JOBS = [
    job_record(
        "WO_7.:20",
        recipe="zinc",
        recipe_revision="ab12cd34",
        lot="L 1",
        part="M8",
        carrier="FB3",
        steps=(step_record(limits=LIMITS, measured=MEASURED),),
        deviations=(
            Deviation(kind="limit", step=0, station="T1", time_ms=NOON_MS, cause="the heater stuck"),
        ),
        changes=(Change(time_ms=NOON_MS + 5000, action="adjust", by="ana", text="max 90 s", reason=MARKUP),),
    ),
    job_record("J2", enter_ms=NOON_MS + HOUR_MS, lot="L 1", part="M10", simulated=True),
    job_record("J3", lot="L 10", part="M8", description='"L 1"', state="aborted", steps=()),
    job_record("J4", lot='[镀*"\\', state="running", steps=(step_record(limits=LIMITS, **NOT_REACHED),)),
]


def alarm_events():
    fault = Alarm(
        alarm_id="fault:H1", code="fault", level="warning", cause="=slow", hint="", raised_ms=NOON_MS
    )
    worse = fault.model_copy(update={"level": "critical", "cause": "stopped", "acknowledged_by": "ben"})
    hung = fault.model_copy(update={"alarm_id": "hung:J2", "job_id": "J2", "caused_by": "fault:H1"})
    again = fault.model_copy(update={"raised_ms": NOON_MS + HOUR_MS})
    told = [(0, "raised", fault), (0, "raised", hung), (20, "changed", worse), (30, "cleared", hung)]
    for number, (after_s, kind, alarm) in enumerate([*told, (90, "cleared", worse), (3600, "raised", again)]):
        yield Event(
            number=number, time_ms=NOON_MS + 1000 * after_s, kind=f"alarm_{kind}", text="", alarm=alarm
        )


@pytest.fixture(scope="module")
def state_dir(tmp_path_factory):
    with Journal(tmp_path_factory.mktemp("state"), "line", reserve_bytes=4096) as journal:
        journal.apply(map(Publish, [*JOBS, *alarm_events()]), 0)
        journal.commit()
        yield journal.path.parent


def report(state_dir, *flags):
    result = hoistline("report", "--state-dir", state_dir, *flags)
    assert result.exit_code == 0, result.stderr
    return result.stdout


def as_json(state_dir, *flags, key="jobs"):
    return json.loads(report(state_dir, "--format", "json", *flags))[key]


@pytest.mark.parametrize(
    ("flags", "expected"),
    [
        (["--lot", "L 1"], ["WO 7", "J2"]),
        (["--lot", "L 1", "--lot", '[镀*"\\'], ["J4", "WO 7", "J2"]),
        (["--part", "M8"], ["J3", "WO 7"]),
        (["--lot", "L 1", "--part", "M8"], ["WO 7"]),
        (["--lot", "L 1", "--from", "2030-01-01T12:30Z"], ["J2"]),
        (["--job", "WO 7"], ["WO 7"]),
        (["--job", "WO_7.:20"], ["WO 7"]),
    ],
)
def test_filters(state_dir, flags, expected):
    assert [job["written_job_id"] for job in as_json(state_dir, *flags)] == expected


@pytest.mark.parametrize("flags", [("--lot", "L"), ("--part", "%"), ("--lot", "\udcff"), ("--job", "\udcff")])
def test_an_unknown_lot_or_part_is_named(state_dir, flags):
    result = hoistline("report", "--state-dir", state_dir, *flags)
    assert (result.exit_code, result.stdout) == (2, "")
    assert f"the journal has no {flags[0][2:]}" in result.stderr


def test_a_lot_is_found_by_its_index(state_dir):
    with reader.reading(state_dir) as journal:
        statements = []
        journal.db.set_trace_callback(statements.append)
        journal.job_ids(reader.Selection(lots=("L 1",)))
        assert "jobs_by_lot" in str(journal.db.execute(f"EXPLAIN QUERY PLAN {statements[0]}").fetchall())


def test_json_has_the_whole_record(state_dir):
    [job] = as_json(state_dir, "--job", "WO 7")
    labels = [job[key] for key in ("job_id", "lot", "part", "carrier", "recipe_revision", "simulated")]
    assert labels == ["WO_7.:20", "L 1", "M8", "FB3", "ab12cd34", False]
    time = "2030-01-01T12:00:05.000+00:00"
    assert job["changes"] == [
        {"time": time, "action": "adjust", "by": "ana", "text": "max 90 s", "reason": MARKUP}
    ]
    [step] = job["steps"]
    assert step["limits"] == {"temperature_c": [55, 65], "ph": [4, 5]}
    assert step["measured"] == {
        "temperature_c": {"min": 56, "max": 66.5, "mean": 60.25},
        "ph": {"min": None, "max": None, "mean": None},
        "current_a": {"min": 1, "max": 3, "mean": 2},
    }
    assert step["deviations"][0]["cause"] == "the heater stuck"


def test_nothing_is_missing_from_a_soak_that_has_not_happened(state_dir):
    assert as_json(state_dir, "--job", "J4")[0]["steps"][0]["measured"] == {}


def test_csv_and_the_table_have_it_too(state_dir):
    first, second = csv.DictReader(io.StringIO(report(state_dir, "--lot", "L 1", "--format", "csv")))
    assert first["measured"].startswith("temperature_c min=56 max=66.5 mean=60.25 | ph missing | current_a")
    assert (first["limits"], first["lot"]) == ("temperature_c=55..65 | ph=4..5", "L 1")
    assert first["changes"].startswith("2030-01-01T12:00:05.000+00:00 adjust by ana: max 90 s")
    assert (first["simulated"], second["simulated"]) == ("false", "true")
    assert {
        "Line line, lot L 1. Times are in UTC.",
        "Job WO 7 (WO_7.:20) of order O1, recipe zinc: completed",
        "Lot L 1, part M8, carrier FB3, recipe revision ab12cd34",
        "Measured in step 1: temperature_c min=56 max=66.5 mean=60.25, limits 55..65: HIGH",
        "Measured in step 1: ph missing, limits 4..5: MISSING",
        "Deviation in step 1, 12:00:00: limit at T1 (cause: the heater stuck)",
        f"Change, 12:00:05: adjust by ana: max 90 s (reason: {MARKUP})",
        "SIMULATED: this is no record of real parts",
        "2 jobs, 1 with deviations, 1 with measurements missing, 1 simulated",
    } <= set(report(state_dir, "--lot", "L 1").splitlines())


class Page(HTMLParser):
    def __init__(self, source):
        super().__init__()
        self.tags, self.text = set(), ""
        self.feed(source)

    def handle_starttag(self, tag, attributes):
        self.tags.add(tag)

    def handle_data(self, data):
        self.text += f"{data}|"


def test_a_lots_certificate(state_dir):
    source = report(state_dir, "--lot", "L 1", "--format", "html")
    page = Page(source)
    assert source.isascii()
    assert "script" not in page.tags
    for text in (
        "Process certificate: lot L 1|",
        "SIMULATED: this is no record of real parts (1 of 2 loads)|",
        "2 loads, 1 with findings|",
        "WO 7|L 1|M8|zinc, revision ab12cd34|2030-01-01 12:01:12+00:00|1 deviation, 1 measurement missing|",
        "1|etch|temperature_c|56|66.5|60.25|55..65|HIGH|",
        "1|etch|ph|4..5|MISSING|",
        "limit|T1|the heater stuck|",
        f"12:00:05|ana|adjust|max 90 s|{MARKUP}|",
        "claims compliance\nwith no standard",
    ):
        assert text in page.text


@pytest.mark.parametrize(
    ("job", "result"),
    [("J2", "completed, no deviation"), ("J3", "not completed (aborted)"), ("J4", "not completed (running)")],
)
def test_a_loads_certificate_passes_only_a_finished_load(state_dir, job, result):
    text = Page(report(state_dir, "--job", job, "--format", "html")).text
    assert f"Result|{result}|" in text
    assert ("SIMULATED" in text) == (job == "J2")


def test_the_history_of_alarms(state_dir, monkeypatch):
    monkeypatch.setattr(reader, "_LOG_ROWS_AT_ONCE", 2)
    keys = ("alarm_id", "level", "active_s", "caused_by", "acknowledged_by", "acknowledged", "last_cause")
    assert [[alarm[key] for key in keys] for alarm in as_json(state_dir, "--alarms", key="alarms")] == [
        ["fault:H1", "critical", 90, None, "ben", "2030-01-01T12:00:20.000+00:00", "stopped"],
        ["hung:J2", "warning", 30, "fault:H1", None, None, ""],
        ["fault:H1", "warning", None, None, None, None, ""],
    ]
    lines = report(state_dir, "--alarms").splitlines()
    assert lines[3].split("  ")[:3] == ["2030-01-01 12:00:00+00:00", "1 min 30 s", "critical"]
    assert lines[-1] == "3 alarms, 1 still active"
    assert (
        next(csv.DictReader(io.StringIO(report(state_dir, "--alarms", "--format", "csv"))))["cause"]
        == "'=slow"
    )


@pytest.mark.parametrize(
    ("flags", "lasted_s"),
    [
        (["--from", "2030-01-01T12:01Z"], [90, None]),
        (["--to", "2030-01-01T13:00Z"], [90, 30]),
        (["--lot", "L 1"], [30]),
    ],
)
def test_alarms_of_a_period_or_of_some_loads(state_dir, flags, lasted_s):
    assert [alarm["active_s"] for alarm in as_json(state_dir, "--alarms", *flags, key="alarms")] == lasted_s


def test_a_journal_of_the_first_release_is_reported_whole_and_left_as_it_is(tmp_path):
    with closing(sqlite3.connect(tmp_path / layout.FILE_NAME)) as db:
        db.executescript((ROOT / "tests/journal/format-1/journal.sql").read_text())
    before = (tmp_path / layout.FILE_NAME).read_bytes()
    jobs = as_json(tmp_path)
    assert [(job["lot"], job["changes"], job["simulated"]) for job in jobs] == [("", [], True)] * 4
    assert "Load small-1|" in Page(report(tmp_path, "--format", "html")).text
    assert "has no lot 'L'" in hoistline("report", "--state-dir", tmp_path, "--lot", "L").stderr
    assert [path.read_bytes() for path in tmp_path.iterdir()] == [before]


def test_a_read_only_copy_of_a_running_journal(state_dir, tmp_path):
    for name in (layout.FILE_NAME, f"{layout.FILE_NAME}-wal"):
        Path(shutil.copy(state_dir / name, tmp_path)).chmod(0o444)
    tmp_path.chmod(0o555)
    # Root may write anywhere, until it gives up that right.
    as_user = ["setpriv", "--bounding-set=-dac_override"] if os.geteuid() == 0 else []
    command = [*as_user, sys.executable, "-m", "adapters.cli", "report", "--state-dir", tmp_path]
    done = subprocess.run(command, cwd=ROOT, capture_output=True, text=True, check=False)
    tmp_path.chmod(0o755)
    assert (done.stderr, len(list(tmp_path.iterdir()))) == ("", 2)
    assert "4 jobs" in done.stdout
