"""`hoistline calibrate`, on the journals of simulated plants whose line file is wrong."""

import json
import tomllib
from itertools import pairwise

import pytest

from adapters.calibration.estimates import Estimate, estimate, estimate_paced
from adapters.calibration.rewrite import KeyChange, rewritten
from adapters.files.lines import read_line
from adapters.simulator.machine import Machine
from controller.model import physics
from tests.simulation.real_lines import edited_line_file
from tests.support.command_line import hoistline

pytestmark = pytest.mark.usefixtures("kernels")

LINE, ORDER = "phillips-unger-2", "phillips-unger-20"
TRUE_FIGURES = (
    ("speed_m_s = 1\n", "speed_m_s = 1\nacceleration_m_s2 = 0.4\n"),
    ("lift_s = 8.5", "lift_s = 9.7"),
    ("lower_s = 11.5", "lower_s = 10.6"),
    ('id = "T03"\n', 'id = "T03"\nlower_s = 13\n'),
)


@pytest.fixture(autouse=True)
def short_searches(monkeypatch):
    monkeypatch.setenv("HOISTLINE_TIME_LIMIT_S", "0.02")
    monkeypatch.setenv("HOISTLINE_SILENCE_S", "180")


def _trial(line, truth, *flags):
    return json.loads(hoistline("trial", line, ORDER, "--truth", truth, "--json", *flags).stdout)


def _calibrated(folder, *flags):
    """The true line, the corrected one, and what the command printed."""
    truth = edited_line_file(folder, LINE, *TRUE_FIGURES)
    _trial(LINE, truth, "--loads", 6, "--state-dir", folder / "state", *flags)
    result = hoistline("calibrate", LINE, "--state-dir", folder / "state", "--write", folder / "new.toml")
    assert result.exit_code == 0, result.stderr
    return truth, folder / "new.toml", result.stdout


def _moves(line):
    stations = [line.stations_for(step)[0] for step in line.recipes["board"]]
    return [physics.move_phases(line, line.hoists[0], *pair, 0) for pair in pairwise(stations)]


def test_wrong_figures_are_found_despite_faults_and_the_next_shift_keeps_its_promises(tmp_path):
    faults = ("hoist-delay,on=H1,for=40", "hoist-delay,on=H2,at=900,for=2", "clock-offset,on=H1,at=700,by=-2")
    truth, new, printed = _calibrated(tmp_path, *(word for fault in faults for word in ("--fault", fault)))
    for true, found in zip(_moves(read_line(truth)), _moves(read_line(new)), strict=True):
        assert found == pytest.approx(true, abs=300)
    assert "station T03: lower_s = 13" in printed and "Too few samples" in printed
    assert new.read_text().startswith("# The circuit-board line of Phillips & Unger")
    figures = _trial(new, truth, "--loads", 4)
    assert [figures[key] for key in ("revisions", "failed_commands", "soaks_outside", "worst_slip_s")] == [
        0,
        0,
        0,
        pytest.approx(0, abs=1),
    ]


def test_with_gateways_that_report_no_phases_the_whole_moves_come_right(tmp_path, monkeypatch):
    monkeypatch.setattr(Machine, "took_ms", property(lambda _: {}, lambda *_: None), raising=False)
    truth, new, printed = _calibrated(tmp_path)
    for true, found in zip(_moves(read_line(truth)), _moves(read_line(new)), strict=True):
        assert found.duration_ms == pytest.approx(true.duration_ms, abs=300)
    assert "does not report them apart" in printed


def test_a_right_file_is_left_alone_and_no_file_is_replaced(tmp_path):
    hoistline("trial", LINE, ORDER, "--loads", 4, "--state-dir", tmp_path / "state")
    (tmp_path / "mine.toml").write_text("mine")
    result = hoistline(
        "calibrate", LINE, "--state-dir", tmp_path / "state", "--write", tmp_path / "mine.toml"
    )
    assert "The file agrees with all that was measured." in result.stdout
    assert (result.exit_code, (tmp_path / "mine.toml").read_text()) == (2, "mine")
    assert (
        "not 'pcb-copper'" in hoistline("calibrate", "pcb-copper", "--state-dir", tmp_path / "state").stderr
    )


@pytest.mark.parametrize(
    ("times_ms", "found"),
    [
        ([8000, 8020], Estimate(2)),
        ([8000, 8020, 48_000], Estimate(2)),
        ([8000, 9900, 8700, 48_000], Estimate(3, 8000, doubt_ms=1900)),
        ([6000, 8000, 8010, 8020], Estimate(4, 8000, doubt_ms=20)),
    ],
)
def test_an_estimate_is_moved_neither_by_a_delay_nor_by_a_clock_that_was_set(times_ms, found):
    assert estimate(times_ms) == found


@pytest.mark.parametrize(
    ("timings_ms", "found"),
    [
        (3 * [(20_000, 20_000)] + 3 * [(20_000, 6000)], Estimate(3, 6000)),
        (3 * [(5000, 5000)], Estimate(3, 5000, at_most=True)),
        (3 * [(20_000, 20_000)], Estimate(0)),
        ([(20_000, 20_300), (20_000, 21_000), (20_000, 21_900)], Estimate(0)),
        ([(5500, 7000), (6000, 7000), (6500, 7000)], Estimate(3, 7000)),
    ],
)
def test_a_run_that_was_given_time_to_spare_is_not_taken_for_a_slow_one(timings_ms, found):
    assert estimate_paced(timings_ms, figure_ms=5000) == found


def test_new_keys_go_before_the_comments_on_what_follows():
    text = 'hoists = [{ id = "H", lift_s = 1 }]\n'
    text += '[[stations]]\nid = "A"\nlift_s = 4  # Cover.\n\n# Next\n[[rails]]\nid = "r"\n'
    changes = [
        KeyChange("stations", "A", "lift_s", 5.5),
        KeyChange("stations", "A", "run_s", {"T.2": 3}),
        KeyChange("hoists", "H", "lower_s", 2),
    ]
    new = rewritten(text, changes)
    assert 'lift_s = 5.5  # Cover.\nrun_s = {"T.2" = 3}\n\n# Next\n[[rails]]' in new
    assert tomllib.loads(new)["hoists"] == [{"id": "H", "lift_s": 1, "lower_s": 2}]
