import pytest

from controller.model.messages.equipment import Report
from tests.support.rig import Rig


def test_cancelling_a_job_that_has_not_started_frees_its_place():
    rig = Rig()
    rig.order("J1", earliest_start_s=100)
    assert rig.request("cancel", job_id="J1").status == "accepted"
    rig.run_for(1000)
    assert rig.job("J1").state == "cancelled"
    assert rig.commands("treat") + rig.commands("travel") == []


def test_a_cancel_counts_only_once_the_gateway_confirms_it():
    rig = Rig()
    rig.order("J1", earliest_start_s=10)
    rig.run_until(lambda: rig.commands("treat"))
    rig.drops = lambda equipment, message: isinstance(message, Report) and message.state == "cancelled"
    rig.request("cancel", job_id="J1")
    rig.run_for(30)
    assert rig.job("J1").state == "cancelling"
    rig.drops = lambda equipment, message: False
    rig.finish()
    assert (rig.job("J1").state, rig.judge.tally.loaded) == ("cancelled", 0)


def test_a_cancelled_load_is_rinsed_and_brought_out_without_more_treatment():
    rig = Rig()
    rig.order("J1")
    rig.wait_until_in("J1", "CLEAN")
    rig.request("cancel", job_id="J1")
    rig.finish()
    assert rig.job("J1").state == "cancelled"
    assert rig.stations_visited("J1") == ["DOCK", "CLEAN", "RINSE1", "EXIT"]
    assert rig.stays[2].leave_ms - rig.stays[2].enter_ms >= 20_000


def test_a_held_job_does_not_start_until_it_is_resumed():
    rig = Rig()
    rig.order("J1", earliest_start_s=20)
    rig.request("hold", job_id="J1")
    rig.run_for(500)
    assert (rig.job("J1").state, rig.job("J1").waiting_for) == ("held", "a resume request")
    assert rig.judge.tally.loaded == 0
    rig.request("resume", job_id="J1")
    rig.finish()
    assert rig.job("J1").state == "completed"


def test_a_held_load_stops_at_its_next_buffer():
    rig = Rig()
    steps = [{"process": process, "min_s": 30} for process in ("clean", "dock", "rinse", "exit")]
    rig.send_order({"order_id": "A", "jobs": [{"job_id": "J1", "steps": steps}]})
    rig.wait_until_in("J1", "CLEAN")
    rig.request("hold", job_id="J1")
    rig.run_for(500)
    assert (rig.job("J1").state, rig.job("J1").location) == ("held", "DOCK")
    rig.request("resume", job_id="J1")
    rig.finish()
    assert (rig.stations_visited("J1"), rig.violations) == (["CLEAN", "DOCK", "RINSE1", "EXIT"], [])


def test_a_held_load_stops_at_a_buffer_of_its_recipe_rather_than_at_a_planned_detour():
    rig = Rig()
    steps = [{"process": "clean", "min_s": 60, "max_s": 90}]
    steps += [{"process": process, "min_s": 30} for process in ("rinse", "dock", "final-rinse", "exit")]
    rig.send_order({"order_id": "A", "jobs": [{"job_id": "J1", "steps": steps}]})
    rig.wait_until_in("J1", "CLEAN")
    for equipment in ("RINSE1", "RINSE2", "EXIT"):
        rig.request("disable", equipment=equipment)
    rig.run_for(1)
    assert [step.station for step in rig.job("J1").steps if step.detour] == ["DOCK"]
    assert rig.request("hold", job_id="J1").status == "accepted"
    rig.run_for(1)
    for equipment in ("RINSE1", "RINSE2", "EXIT"):
        rig.request("enable", equipment=equipment)
    rig.run_for(500)
    assert rig.raised("planning_failed") == []
    assert (rig.job("J1").state, rig.job("J1").location) == ("held", "DOCK")
    rig.request("resume", job_id="J1")
    rig.finish()
    assert rig.stations_visited("J1") == ["CLEAN", "RINSE1", "DOCK", "RINSE2", "EXIT"]
    assert rig.violations == []


def test_a_soak_cannot_be_held():
    rig = Rig()
    rig.order("J1")
    rig.wait_until_in("J1", "CLEAN")
    assert "cannot be paused" in rig.request("hold", job_id="J1").reason


def test_paused_intake_lets_loads_finish_and_none_start():
    rig = Rig()
    rig.order("J1")
    rig.wait_until_in("J1", "CLEAN")
    rig.order("J2")
    rig.request("pause")
    assert "intake" in rig.order("J3").reason
    rig.run_for(2000)
    assert [rig.job(job_id).state for job_id in ("J1", "J2", "J3")] == ["completed", "held", "waiting"]
    rig.request("resume")
    rig.finish()
    assert (rig.judge.tally.unloaded, rig.violations) == (3, [])


def test_a_job_with_no_route_is_held_with_the_reason_and_resumes_on_enable():
    rig = Rig()
    rig.order("J1", earliest_start_s=20)
    rig.request("disable", equipment="RINSE2", reason="being drained")
    rig.run_for(500)
    assert rig.job("J1").state == "held"
    assert "RINSE2 is disabled: being drained" in rig.job("J1").waiting_for
    assert rig.judge.tally.loaded == 0
    rig.restart(down_s=1)
    rig.run_for(100)
    assert "disabled:RINSE2" in rig.alarms
    rig.request("enable", equipment="RINSE2")
    rig.finish()
    assert (rig.job("J1").state, rig.alarms) == ("completed", {})


def test_maintenance_moves_planned_work_out_of_its_period():
    rig = Rig()
    rig.order("J1", earliest_start_s=100)
    until_ms = rig.now_ms + 400_000
    rig.request("maintenance", equipment="CLEAN", from_ms=rig.now_ms + 50_000, until_ms=until_ms)
    rig.finish()
    assert rig.stays[1].enter_ms >= until_ms
    assert "maintenance" in rig.job("J1").cause


def test_a_load_moved_by_hand_to_a_parallel_tank_goes_on_with_its_soak():
    rig = Rig()
    rig.order("J1")
    rig.wait_until_in("J1", "ETCH1", "ETCH2")
    other = {"ETCH1": "ETCH2", "ETCH2": "ETCH1"}[rig.job("J1").location]
    rig.run_for(50)
    rig.strike("move-load", job_id="J1", target=other)
    rig.finish()
    etch = rig.job("J1").steps[3]
    assert etch.station == other
    assert 200_000 <= etch.actual_leave_ms - etch.actual_enter_ms <= 260_000
    assert [deviation.kind for deviation in rig.job("J1").deviations] == ["moved"]


def test_the_same_request_acts_once():
    rig = Rig()
    first = rig.request("pause", request_id="P")
    rig.request("resume")
    assert rig.request("pause", request_id="P") == first
    assert rig.order("J1").promised_end_ms
    assert rig.request("resume", request_id="P").field == "request_id"
    assert rig.request("pause", retained=True).status == "rejected"


@pytest.mark.parametrize(
    ("fields", "cause"),
    [
        ({"action": "cancel"}, "job_id is needed"),
        ({"action": "cancel", "job_id": "nobody"}, "is unknown"),
        ({"action": "disable", "equipment": "ECTH1"}, "did you mean 'ETCH1'"),
        ({"action": "pause", "job_id": "J1"}, "does not go with"),
        ({"action": "explode"}, "action"),
        ({"action": "removed", "job_id": "J1"}, "has not entered"),
        ({"action": "resume", "job_id": "J1"}, "not put on hold"),
        ({"action": "maintenance", "equipment": "H1", "from_ms": 1, "until_ms": 2}, "already over"),
    ],
)
def test_a_bad_request_is_rejected_with_its_cause(fields, cause):
    rig = Rig()
    rig.order("J1", earliest_start_s=100)
    reply = rig.request(**fields)
    assert reply.status == "rejected"
    assert cause in reply.reason
