"""`hoistline trial`, as an engineer uses it."""

import json

import pytest

from adapters.files.orders import read_order
from adapters.trial import run
from adapters.trial.figures import paces_ms
from adapters.trial.ordering import orders_to_send
from tests.support.command_line import hoistline
from tests.support.small_plant import SMALL_LINE_TOML

pytestmark = pytest.mark.usefixtures("kernels")


@pytest.fixture
def trial(tmp_path):
    """Runs loads of the small line's recipe, and returns the result."""
    (tmp_path / "line.toml").write_text(SMALL_LINE_TOML)
    (tmp_path / "order.json").write_text('{"order_id": "O", "jobs": [{"job_id": "J", "recipe": "plain"}]}')
    return lambda *flags: hoistline("trial", tmp_path / "line.toml", tmp_path / "order.json", *flags)


def test_loads_that_come_slowly_set_the_pace_and_keep_their_promises(trial, tmp_path):
    result = trial("--loads", 5, "--every", 400, "--json", "--state-dir", tmp_path / "state")
    figures = json.loads(result.stdout)
    assert result.exit_code == 0
    assert figures["seconds_a_load"] == pytest.approx(400, abs=2)
    assert figures["loads_an_hour"] == pytest.approx(9, abs=0.1)
    assert [figures[key] for key in ("completed", "promises_kept", "soaks")] == [5, 5, 25]
    assert [figures[key] for key in ("soaks_outside", "revisions", "failed_commands", "root_alarms")] == [
        0
    ] * 4
    assert figures["busy"]["C"] == pytest.approx(5 * 36 / figures["elapsed_s"], abs=0.02)
    assert "J.5" in hoistline("report", "--state-dir", tmp_path / "state").stdout
    assert "already holds a journal" in trial("--state-dir", tmp_path / "state").stderr


def test_a_stopped_hoist_shows_in_soaks_promises_and_alarms(trial, tmp_path):
    faults = [
        word for hoist in ("H1", "H2") for word in ("--fault", f"hoist-failure,on={hoist},at=40,for=900")
    ]
    result = trial(*faults, "--plot", tmp_path / "shift.svg")
    assert result.exit_code == 1
    assert "0:00:40 hoist-failure on H1 for 900 s" in result.stderr
    for text in ("1 of 5, from: 1 hoist-failure (unavoidable)", "0 of 1 within 60 s", "1 equipment_fault"):
        assert text in result.stdout
    assert 'id="trace-H2"' in (tmp_path / "shift.svg").read_text()


def test_a_seed_fixes_the_trial(trial):
    first, again, other = (trial("--jitter", 3, "--seed", seed, "--json").stdout for seed in (1, 1, 2))
    assert first == again != other


def test_the_settings_file_is_the_controllers(trial, tmp_path):
    (tmp_path / "settings.toml").write_text("soak_margin_s = 11\ntime_scale = 100")
    usual, careful = (
        json.loads(trial("--json", *f).stdout) for f in ((), ("--settings", tmp_path / "settings.toml"))
    )
    assert 20 <= careful["end_s"] - usual["end_s"] <= 60


def test_it_ends_at_its_duration_or_when_the_line_stands_still(trial, monkeypatch):
    figures = json.loads(trial("--duration", 45, "--json").stdout)
    assert (figures["elapsed_s"], list(figures["unfinished"]), figures["stood_still"]) == (45, ["J"], False)
    monkeypatch.setattr(run, "STANDSTILL_MS", 200_000)
    result = trial("--fault", "tank-failure,on=C,for=9999999")
    assert result.exit_code == 1
    assert "standstill" in result.stdout and "J waits for" in result.stdout


@pytest.mark.parametrize(
    ("flags", "message"),
    [
        (("--every", -1), "--every: must be from 0"),
        (("--jitter", "nan"), "--jitter: must be from 0"),
        (("--drive", "s-curve"), "unknown profile"),
        (("--late", 60), "no manual station"),
        (("--truth", "pcb-copper"), "station A is missing"),
        (("--plot", "shift.pdf"), ".svg or .png"),
    ],
)
def test_a_bad_flag_names_its_cause(trial, flags, message):
    result = trial(*flags)
    assert result.exit_code == 2
    assert message in result.stderr


def test_kinds_of_load_take_turns_and_an_order_is_repeated_under_new_names():
    orders = orders_to_send(read_order("zinc-rack-mix24"), 26, one_at_a_time=True)
    names = [job.job_id for order in orders for job in order.jobs]
    assert names[:4] == ["brackets-1", "hinges-1", "brackets-2", "housings-1"]
    assert names[24:] == ["brackets-1.2", "hinges-1.2"]
    assert len({order.order_id for order in orders}) == len(set(names)) == 26


def test_the_pace_leaves_out_the_filling_and_draining_of_the_line():
    spans_ms = [(100 * load, 100 * load + 450) for load in range(20)]
    assert paces_ms([*spans_ms, (2000, 2850)]) == (100, pytest.approx(1900 / 15))
    assert paces_ms(spans_ms[:8]) == (None, 100)
    assert paces_ms(spans_ms[:3]) == (None, None)
