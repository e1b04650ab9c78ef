import csv
import io
import json
import re
from datetime import UTC
from zoneinfo import ZoneInfo

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from adapters.journal import Journal
from adapters.journal.reader import Selection
from adapters.reports.audit import audit
from adapters.reports.data_formats import write_csv
from adapters.reports.period import read_period
from adapters.reports.report import write_report
from controller.model.messages.plant import Deviation
from controller.model.mistakes import InputError
from controller.supervision.interface import Publish
from tests.support.programs import run_hoistline
from tests.support.records import NOON_MS, job_record, step_record

HOUR_MS, DAY_MS = 3_600_000, 86_400_000
SHANGHAI, BERLIN = ZoneInfo("Asia/Shanghai"), ZoneInfo("Europe/Berlin")

OVERSTAYED = job_record(
    "J1",
    recipe="copper",
    description="镀铜 [bold]\x1b[2J",
    steps=(
        step_record(setpoints={"temperature_c": 40, "bias_v": -1.25}),
        step_record(NOON_MS + 80_000, process="镀铜", station="T2", actual_leave_ms=NOON_MS + 174_500),
    ),
    deviations=(Deviation(kind="overstay", step=1, station="T2", time_ms=NOON_MS + 174_500, amount_ms=4500),),
)
RUNNING = job_record(
    "J3-1",
    "O2",
    NOON_MS + DAY_MS,
    state="running",
    steps=(step_record(NOON_MS + DAY_MS, actual_leave_ms=None),),
)
CANCELLED = job_record(
    "J4",
    "O2",
    NOON_MS - DAY_MS,
    state="cancelled",
    steps=(),
    deviations=(Deviation(kind="cancelled", step=0, station="T1", time_ms=NOON_MS, detail="by the MES"),),
)


@pytest.fixture(scope="module")
def state_dir(tmp_path_factory):
    """Its journal stays open, as under a running controller."""
    with Journal(tmp_path_factory.mktemp("state"), "line") as journal:
        jobs = [job_record("J1", state="scheduled"), job_record("J2", enter_ms=NOON_MS + 5 * HOUR_MS)]
        for job in [*jobs, OVERSTAYED, RUNNING, CANCELLED]:
            journal.apply([Publish(job)], 0)
            journal.commit()
        journal.apply([Publish(job_record("uncommitted"))], 0)
        yield journal.path.parent


def report(state_dir, form, zone=UTC, **selection):
    out = io.StringIO()
    write_report(state_dir, Selection(**selection), zone, form, out)
    return out.getvalue()


def job_ids(state_dir, **selection):
    return [job["job_id"] for job in json.loads(report(state_dir, "json", **selection))["jobs"]]


def test_jobs_are_chosen_by_id_and_order_and_come_oldest_first(state_dir):
    assert job_ids(state_dir) == ["J4", "J1", "J2", "J3-1"]
    assert job_ids(state_dir, order_ids=("O2",)) == ["J4", "J3-1"]
    assert job_ids(state_dir, job_ids=("J2",), order_ids=("O2",)) == ["J4", "J2", "J3-1"]
    assert job_ids(state_dir, order_ids=("O2",), until_ms=NOON_MS) == ["J4"]


@pytest.mark.parametrize(
    ("first", "last", "zone", "expected"),
    [
        ("2030-01-01", "2030-01-01", UTC, ["J1", "J2"]),
        ("2030-01-01", "2030-01-01", SHANGHAI, ["J1"]),
        ("2030-01-01 12:01", "2030-01-01T12:02", UTC, ["J1"]),
        ("2030-01-01T13:01+01:00", "2030-01-01T17:00Z", SHANGHAI, ["J1"]),
        ("2030-06-01", None, UTC, ["J3-1"]),
        (None, "2029-12-30", UTC, []),
    ],
)
def test_a_period_takes_the_loads_that_were_in_the_line(state_dir, first, last, zone, expected):
    from_ms, until_ms = read_period(first, last, zone)
    assert job_ids(state_dir, from_ms=from_ms, until_ms=until_ms) == expected


def test_a_day_on_which_the_clocks_change_has_its_true_length():
    from_ms, until_ms = read_period("2030-10-27", "2030-10-27", BERLIN)
    assert until_ms - from_ms == 25 * HOUR_MS


@pytest.mark.parametrize(
    ("first", "last", "words"),
    [
        ("03/04/2030", None, "--from: cannot read the date"),
        (None, "2030-02-30", "--to: cannot read the date"),
        (None, "9999-12-31", "between the years"),
        ("2030-10-27T02:30", None, "as the clocks change"),
        ("2030-03-31T02:30", None, "as the clocks change"),
        ("2030-01-02", "2030-01-01", "is not after"),
    ],
)
def test_a_doubtful_period_is_refused(first, last, words):
    with pytest.raises(InputError, match=words):
        read_period(first, last, BERLIN)


def test_unknown_ids_are_named(state_dir):
    with pytest.raises(InputError, match=r"no job 'J3' \(its loads are J3-1.*\n.*no order \"' OR 1\""):
        job_ids(state_dir, job_ids=("J1", "J3"), order_ids=("' OR 1",))


def test_a_closed_pipe_is_not_blamed_on_the_journal(state_dir):
    class ClosedPipe:
        def write(self, text):
            raise BrokenPipeError

    with pytest.raises(BrokenPipeError):
        write_report(state_dir, Selection(), UTC, "table", ClosedPipe())


def test_csv_has_a_row_for_each_step(state_dir):
    cancelled, first, second, _, running = csv.DictReader(io.StringIO(report(state_dir, "csv", SHANGHAI)))
    released = {
        "order_id": "O1",
        "job_id": "J1",
        "state": "completed",
        "recipe": "copper",
        "description": r"镀铜 [bold]\x1b[2J",
        "step": "2",
        "process": "镀铜",
        "station": "T2",
        "hoist": "H1",
        "critical": "false",
        "detour": "false",
        "min_s": "60",
        "max_s": "90",
        "planned_enter": "2030-01-01T20:01:19.500+08:00",
        "planned_leave": "2030-01-01T20:02:29.500+08:00",
        "planned_s": "70",
        "actual_enter": "2030-01-01T20:01:20.000+08:00",
        "actual_leave": "2030-01-01T20:02:54.500+08:00",
        "actual_s": "94.5",
        "outside_window_s": "4.5",
        "setpoints": "",
        "deviations": "overstay 4.5 s at T2",
    }
    assert list(second.items())[: len(released)] == list(released.items())
    assert (first["setpoints"], first["outside_window_s"]) == ("temperature_c=40 | bias_v=-1.25", "0")
    assert (running["actual_leave"], running["actual_s"], running["outside_window_s"]) == ("", "", "")
    assert (cancelled["step"], cancelled["deviations"]) == ("", "cancelled at T1: by the MES")


def test_a_short_soak_is_negative_and_a_window_with_no_end_is_never_exceeded():
    steps = (step_record(min_ms=75_000), step_record(min_ms=0, max_ms=None))
    assert [step.outside_window_s for step in audit(job_record(steps=steps), UTC).steps] == [-3, 0]


def test_json_keeps_text_and_numbers_as_they_are(state_dir):
    document = json.loads(report(state_dir, "json", BERLIN, job_ids=("J1",), from_ms=NOON_MS))
    [job] = document.pop("jobs")
    start = "2030-01-01T13:00:00.000+01:00"
    assert document == {"line": "line", "zone": "Europe/Berlin", "from": start, "until": None}
    assert job["description"] == OVERSTAYED.description
    assert job["steps"][0]["setpoints"] == {"temperature_c": 40, "bias_v": -1.25}
    assert job["steps"][1]["deviations"][0]["time"] == "2030-01-01T13:02:54.500+01:00"


def test_the_table_lines_up_and_shows_escape_codes_as_text(state_dir):
    assert report(state_dir, "table", job_ids=("J1",)).splitlines() == [
        "Line line. Times are in UTC.",
        "",
        "Job J1 of order O1, recipe copper: completed",
        r"镀铜 [bold]\x1b[2J",
        "Received 2030-01-01 11:59:50+00:00",
        "#  Process  Tank  Window s  Plan in   Plan s  In        Out       Soak s  Check       Setpoints",
        "1  etch     T1      60..90  11:59:59    70.0  12:00:00  12:01:12    72.0  ok          "
        "temperature_c=40 | bias_v=-1.25",
        "2  镀铜     T2      60..90  12:01:19    70.0  12:01:20  12:02:54    94.5  OVER 4.5 s",
        "Deviation in step 2, 12:02:54: overstay 4.5 s at T2",
        "",
        "1 job, 1 with deviations",
    ]


@settings(derandomize=True, max_examples=150, deadline=None)
@given(st.text("=+-@\uff1d;,\t\r\n\"' \xa0\u200bA(", max_size=6))
def test_no_cell_starts_a_formula_whatever_separator_the_spreadsheet_expects(text):
    deviation = Deviation(kind="moved", step=0, station="T1", time_ms=NOON_MS, detail=text)
    steps = (step_record(process=text, setpoints={text: -1}, station="-T1"),)
    job = job_record("-A1", recipe=text, description=text, steps=steps, deviations=(deviation,))
    out = io.StringIO()
    write_csv([audit(job, UTC)], out)
    for separator in ",;\t":
        _, *rows = csv.reader(io.StringIO(out.getvalue()), delimiter=separator)
        assert len(rows) == 1
        assert not [cell for cell in rows[0] if re.match(r"\s*[=+\-@\uff1d]", cell)]


def test_the_command_writes_utf8_for_excel_in_any_locale(state_dir):
    period = ("--from", "2030-01-01", "--to", "2030-01-01", "--timezone", "Asia/Shanghai")
    env = {"HOISTLINE_STATE_DIR": state_dir, "PYTHONIOENCODING": "ascii"}
    done = run_hoistline("report", *period, "--format", "csv", "--bom", env=env)
    assert (done.returncode, done.stderr) == (0, "")
    assert done.stdout.startswith("\ufefforder_id,")
    assert [row["process"] for row in csv.DictReader(io.StringIO(done.stdout))] == ["etch", "镀铜"]


@pytest.mark.parametrize(
    ("flags", "words"), [((), "there is no journal in"), (("--timezone", "../Mars"), "time zone")]
)
def test_the_command_explains_a_mistake_and_makes_no_files(tmp_path, flags, words):
    done = run_hoistline("report", "--state-dir", tmp_path, *flags)
    assert (done.returncode, done.stdout, list(tmp_path.iterdir())) == (2, "", [])
    assert words in done.stderr
