"""The quick set of whole-plant simulations. tests/benchmarks/shifts.py runs many more, and longer ones."""

from dataclasses import replace

import pytest

from controller.model.messages.plant import Event, JobMessage
from tests.simulation.audit import Audit
from tests.simulation.options import replay_command
from tests.simulation.scenario import LINES, PEOPLE_KINDS, REAL_LINES, Scenario
from tests.simulation.shift import run_shift

pytestmark = pytest.mark.usefixtures("kernels")

STALLING_HOISTS = Scenario(1, "phillips-unger-1", kinds=("hoist-failure",), loads=4, faults_per_load=4)


def _passes(scenario):
    result = run_shift(scenario)
    assert not result.problems, f"{result.problems[0]}\nReplay: {replay_command(scenario)}"
    return result.figures


@pytest.mark.parametrize("flexible", [False, True], ids=["fixed", "flexible"])
@pytest.mark.parametrize("line", LINES)
def test_with_no_faults_every_load_goes_through_untouched(line, flexible):
    figures = _passes(Scenario(int(flexible), line, flexible, kinds=(), loads=3))
    assert figures["completed"] == figures["unloaded"] > 0


@pytest.mark.parametrize(("seed", "ordering", "loads"), [(0, "spread", 4), (21, "at-once", 30)])
def test_two_seconds_of_jitter_break_no_window_on_pcb_copper(seed, ordering, loads):
    figures = _passes(
        Scenario(seed, "pcb-copper", kinds=("jitter",), loads=loads, ordering=ordering, work=200)
    )
    assert figures["soaks"] > 100
    assert figures["overstay"] == figures["understay"] == 0


@pytest.mark.parametrize("seed", range(12))
def test_every_load_is_accounted_for_through_every_kind_of_fault(seed):
    assert _passes(Scenario(seed, loads=5, faults_per_load=1))["loaded"] > 0


@pytest.mark.parametrize(("seed", "line"), list(enumerate(REAL_LINES)))
def test_every_load_is_accounted_for_with_late_people_signals_and_rework(seed, line):
    assert _passes(Scenario(seed, line, kinds=PEOPLE_KINDS, loads=1, faults_per_load=1))["completed"] > 0


def test_no_load_waits_for_good_for_one_that_is_stuck_behind_it():
    assert _passes(Scenario(16, kinds=PEOPLE_KINDS, hours=3))["completed"] == 40


def test_a_shift_replays_from_its_seed():
    first, second = [], []
    for trace in (first, second):
        run_shift(Scenario(3, "phillips-unger-2", loads=2, faults_per_load=2), trace.append)
    assert any("FAULT" in line for line in first)
    assert first == second


def _without_deviations(message):
    return message.model_copy(update={"deviations": ()}) if isinstance(message, JobMessage) else message


def _without_alarms(message):
    return None if isinstance(message, Event) else message


def _without_endings(message):
    return None if isinstance(message, JobMessage) and message.state == "completed" else message


@pytest.mark.parametrize(
    ("censor", "scenario", "complaint"),
    [
        (_without_deviations, STALLING_HOISTS, "no record of its overstay"),
        (_without_alarms, STALLING_HOISTS, "with no alarm"),
        (_without_endings, replace(STALLING_HOISTS, kinds=(), loads=1), "never ended"),
    ],
)
def test_the_audit_notices_a_controller_that_keeps_quiet(monkeypatch, censor, scenario, complaint):
    record = Audit.record
    monkeypatch.setattr(Audit, "record", lambda audit, message: record(audit, censor(message)))
    assert complaint in run_shift(scenario).problems[0]
