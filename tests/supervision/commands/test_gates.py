"""People, signals and carriers. Where `late_ms` is an hour, only the test's own requests give the word."""

import pytest

from adapters.simulator.plant import PlantSettings
from tests.support.rig import Rig, line_with

NOBODY_COMES = PlantSettings(late_ms=10**9, buttons=False)
MANUAL_TANK = {"manual": True, "buffer": False}
JOBS = ("J1", "J2", "J3", "J4")


def _failures(rig):
    return rig.raised("command_failed") + rig.raised("planning_failed")


def test_no_hoist_is_sent_for_a_rack_until_it_is_reported_in():
    rig = Rig(line_with(DOCK={"manual": True}), plant=NOBODY_COMES)
    rig.order("J1")
    rig.run_for(600)
    assert rig.commands("transfer") == []
    assert [(alarm.code, alarm.job_id, alarm.level) for alarm in rig.alarms.values()] == [
        ("load_now", "J1", "warning")
    ]
    rig.plant.hall.floor.put_in("DOCK", "J1")
    assert rig.request("loaded", job_id="J1", carrier="bar 7", by="ana").status == "accepted"
    rig.run_for(10)
    assert [command.job_id for command in rig.commands("transfer")] == ["J1"]
    job = rig.job("J1")
    assert (job.carrier, [(c.action, c.by) for c in job.changes], rig.alarms) == (
        "bar 7",
        [("loaded", "ana")],
        {},
    )


@pytest.mark.parametrize("buttons", [True, False])
@pytest.mark.parametrize("shared", [False, True], ids=["two stations", "one for both"])
def test_late_people_fail_no_command_and_keep_no_load_too_long_in_a_bath(buttons, shared):
    line = line_with({5: {"process": "dock"}} if shared else {}, DOCK=MANUAL_TANK, EXIT=MANUAL_TANK)
    rig = Rig(line, plant=PlantSettings(late_ms=150_000, buttons=buttons))
    rig.order(*JOBS)
    rig.finish()
    assert {rig.job(job_id).state for job_id in JOBS} == {"completed"}
    assert (_failures(rig), rig.judge.tally.interlock_stops) == ([], 0)
    assert [v for v in rig.judge.violations if not (v.kind == "overstay" and "RINSE" in v.equipment)] == []


def test_a_rack_that_comes_after_its_call_was_given_up_is_taken_but_an_uncalled_one_is_not():
    rig = Rig(line_with({5: {"process": "dock"}}, DOCK=MANUAL_TANK), plant=NOBODY_COMES)
    rig.order("J1")
    rig.run_for(10)
    rig.plant.hall.floor.put_in("DOCK", "J1")
    rig.request("loaded", job_id="J1")
    rig.order("J2", "J3")
    rig.run_until(lambda: "to be free again" in rig.job("J2").waiting_for)
    rig.restart(down_s=1)
    rig.run_for(10)
    assert "take the rack out" in rig.request("loaded", job_id="J3").model_dump_json()
    rig.plant.hall.floor.put_in("DOCK", "J2")
    assert rig.request("loaded", job_id="J2").status == "accepted"
    rig.wait_until_in("J1", "DOCK")
    assert _failures(rig) == []


def test_no_load_is_left_in_a_bath_when_nobody_unloads():
    exposed = {"safe": False}
    line = line_with(
        {4: {"max_ms": 2**50}}, DOCK={"buffer": False}, RINSE1=exposed, RINSE2=exposed, EXIT=MANUAL_TANK
    )
    rig = Rig(line, plant=NOBODY_COMES)
    rig.order(*JOBS)
    rig.run_for(2500)
    assert [rig.job(job_id).location for job_id in JOBS] == ["EXIT", "RINSE2", None, None]
    assert (list(rig.alarms), rig.violations) == (["unload_now:J1"], [])


def test_a_call_to_unload_turns_critical_when_a_soak_is_at_stake():
    rig = Rig(line_with({5: {"max_ms": 300_000}}, EXIT=MANUAL_TANK), plant=NOBODY_COMES)
    rig.order("J1")
    rig.wait_until_in("J1", "EXIT")
    rig.run_for(10)
    alarm = rig.alarms["unload_now:J1"]
    assert (alarm.level, alarm.deadline_ms) == ("critical", rig.job("J1").steps[-1].enter_ms + 300_000)
    assert rig.request("unloaded", job_id="J1").status == "accepted"
    assert rig.job("J1").state == "completed"


def _rig_that_loses_signals():
    rig = Rig(line_with({3: {"until_done": True, "min_ms": 100_000, "expected_ms": 200_000}}))
    for tank in ("ETCH1", "ETCH2"):
        rig.strike("no-signal", tank, seconds=3600)
    rig.order("J1")
    rig.wait_until_in("J1", "ETCH1", "ETCH2")
    return rig


@pytest.mark.parametrize(
    ("signal_s", "least_s", "most_s"), [(50, 100, 104), (150, 150, 160), (230, 230, 240)]
)
def test_a_soak_ends_soon_after_its_signal_and_its_shortest_time(signal_s, least_s, most_s):
    rig = _rig_that_loses_signals()
    rig.run_for(signal_s)
    assert rig.request("done", job_id="J1").status == "accepted"
    rig.finish()
    etch = rig.job("J1").steps[3]
    assert least_s <= (etch.leave_ms - etch.enter_ms) / 1000 <= most_s
    assert (etch.done_ms is not None, rig.job("J1").deviations) == (True, ())


def test_with_no_signal_the_load_leaves_at_its_longest_soak_with_a_deviation():
    rig = _rig_that_loses_signals()
    rig.finish()
    etch = rig.job("J1").steps[3]
    assert 255_000 <= etch.leave_ms - etch.enter_ms <= 260_000
    assert [deviation.kind for deviation in rig.job("J1").deviations] == ["no_signal"]
    assert rig.raised("signal_late") and rig.raised("no_signal")


def test_a_load_that_no_planner_sees_keeps_its_carrier():
    rig = Rig(line_with(carriers=1))
    rig.order("J1", "J2")
    assert "carrier" in rig.job("J2").waiting_for
    rig.wait_until_in("J1", "CLEAN")
    rig.strike("move-load", job_id="J1", target="ETCH1")  # Its step is unclear.
    rig.run_for(1200)
    assert (rig.job("J2").location, rig.job("J2").waiting_for) == (None, "a free carrier")
