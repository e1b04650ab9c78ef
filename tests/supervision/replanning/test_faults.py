import pytest

from controller.model.line import FixedTimeHoist, Line, Station
from controller.model.messages.plant import Event, JobMessage
from controller.model.situation import Margins
from controller.supervision import planning_task
from controller.supervision.inputs.parse import read_status
from tests.support.rig import Rig

ETCH = ("ETCH1", "ETCH2")


def test_jitter_inside_the_margins_needs_no_new_plan():
    rig = Rig(margins=Margins(3000, 3000))
    for hoist in rig.plant.hoists.values():
        hoist.machine.jitter_ms = 1000
    rig.order("J1", "J2", "J3", "J4")
    rig.finish()
    assert {rig.job(f"J{number}").revision for number in range(1, 5)} == {1}
    assert (rig.violations, rig.judge.tally.interlock_stops) == ([], 0)


def test_a_delay_is_absorbed_within_the_windows_and_published_with_its_cause():
    rig = Rig()
    rig.order("J1", "J2")
    rig.wait_until_in("J1", "CLEAN")
    rig.strike("hoist-delay", rig.job("J1").steps[1].hoist, seconds=6)
    rig.finish()
    assert rig.job("J1").revision > 1
    assert any("late" in event.text for event in rig.all(Event) if event.kind == "job_replanned")
    assert (rig.violations, rig.job("J1").deviations) == ([], ())


def test_a_failed_tanks_loads_go_to_its_parallel_tank():
    rig = Rig()
    rig.order("J1", "J2")
    rig.wait_until_in("J1", "CLEAN")
    failed = rig.job("J1").steps[3].station
    rig.strike("tank-failure", failed, seconds=3000)
    rig.finish()
    assert all(message.waiting_for for message in rig.all(JobMessage) if message.state == "waiting")
    assert failed not in rig.stations_visited("J1") + rig.stations_visited("J2")
    assert rig.alarms[f"equipment_fault:{failed}"].hint
    rig.run_for(3000)
    assert not any(alarm_id.startswith("equipment_fault") for alarm_id in rig.alarms)


def test_a_load_in_a_tank_that_fails_has_it_on_its_record():
    rig = Rig()
    rig.order("J1")
    rig.wait_until_in("J1", "CLEAN")
    rig.strike("tank-failure", "CLEAN", seconds=3000)
    rig.finish()
    assert [(d.kind, d.station) for d in rig.job("J1").deviations] == [("tank_fault", "CLEAN")]


def test_with_no_way_on_a_load_leaves_its_critical_bath_for_a_safe_station():
    rig = Rig()
    rig.order("J1")
    rig.wait_until_in("J1", *ETCH)
    rig.strike("tank-failure", "RINSE2", seconds=1000)
    rig.run_for(600)
    assert rig.job("J1").location == "RINSE1"
    assert "RINSE2 has a fault" in rig.job("J1").waiting_for
    assert "load_stranded:J1" in rig.alarms
    rig.finish()
    assert [(d.kind, d.station) for d in rig.job("J1").deviations] == [("detour", "RINSE1")]
    assert rig.stations_visited("J1")[-3:] == ["RINSE1", "RINSE2", "EXIT"]


def test_an_overstay_is_foretold_with_load_tank_and_deadline_and_then_recorded():
    rig = Rig()
    rig.order("J1")
    rig.wait_until_in("J1", *ETCH)
    etch = rig.job("J1").steps[3]
    rig.strike("hoist-failure", "H1", seconds=400)
    rig.strike("hoist-failure", "H2", seconds=400)
    rig.run_for(5)
    alarm = rig.alarms["overstay_ahead:J1"]
    assert (alarm.level, alarm.equipment) == ("critical", etch.station)
    assert alarm.deadline_ms == etch.actual_enter_ms + 260_000
    rig.finish()
    (deviation,) = rig.job("J1").deviations
    assert (deviation.kind, deviation.amount_ms) == ("overstay", rig.stays[3].overstay_ms)
    rig.run_for(400)
    assert not rig.alarms


def test_a_neighbour_takes_over_from_a_failed_hoist():
    rig = Rig()
    rig.order("J1")
    rig.wait_until_in("J1", "RINSE1")
    rig.wait_until_in("J1", *ETCH)
    rig.request("maintenance", equipment="H1", from_ms=rig.now_ms + 30_000, until_ms=rig.now_ms + 40_000)
    rig.run_for(45)
    failed_ms = rig.now_ms
    rig.strike("hoist-failure", "H1", seconds=5000)
    rig.finish()
    assert {command.equipment for command in rig.commands("transfer", failed_ms)} == {"H2"}
    assert (rig.violations, rig.judge.tally.interlock_stops) == ([], 0)


@pytest.mark.parametrize("fault", ["hoist-failure-carrying", "silence", "disconnect", "reboot", "refuse"])
def test_work_resumes_after_a_hoist_recovers(fault):
    rig = Rig()
    rig.order("J1", "J2")
    rig.wait_until_in("J1", "H1")
    rig.strike(fault, "H1", seconds=100)
    rig.finish()
    assert [rig.job(job_id).state for job_id in ("J1", "J2")] == ["completed"] * 2
    assert set(rig.violations) <= {"overstay"}
    # A hoist that stops can be in the way of a move that has begun. One that only goes quiet cannot.
    assert rig.judge.tally.interlock_stops == 0 or fault not in ("silence", "disconnect")


def test_a_load_left_on_a_hook_is_put_down_and_has_it_on_its_record():
    rig = Rig()
    rig.order("J1")
    rig.wait_until_in("J1", "H1")
    rig.strike("reboot", "H1", seconds=50)
    rig.finish()
    assert rig.raised("load_on_hook")
    assert [command.target for command in rig.commands("transfer") if command.source == "H1"] == ["CLEAN"]
    assert [deviation.kind for deviation in rig.job("J1").deviations] == ["hung"]


@pytest.mark.parametrize("offset_ms", [-7000, 7000])
def test_a_gateway_whose_clock_is_off_raises_an_alarm_and_gets_no_work(offset_ms):
    rig = Rig()
    rig.strike("clock-offset", "CLEAN", seconds=100, offset_ms=offset_ms)
    rig.run_for(12)
    assert f"7 s {'ahead' if offset_ms > 0 else 'behind'}" in rig.alarms["gateway_clock:CLEAN"].cause
    assert rig.order("J1").promised_end_ms is None
    rig.finish()
    assert (rig.violations, rig.alarms) == ([], {})


@pytest.mark.parametrize("equipment", ["CLEAN", "H1", "H2"])
def test_plans_keep_out_of_reported_unavailable_periods(equipment):
    rig = Rig()
    rig.strike("unavailable", equipment, seconds=300, notice_ms=100_000)
    rig.judge.disturbed = False
    rig.run_for(1)
    rig.order("J1", "J2", "J3")
    start_ms = rig.plant.gateways[equipment]._unavailable[0][0]
    rig.finish()
    for command in rig.commands("travel") + rig.commands("transfer") + rig.commands("treat"):
        if command.equipment == equipment:
            assert command.end_ms <= start_ms or command.start_ms >= start_ms + 300_000
    assert rig.violations == []


def test_a_load_that_vanishes_is_reported_missing():
    rig = Rig()
    rig.order("J1")
    rig.wait_until_in("J1", "CLEAN")
    rig.injector._tell = lambda request: None
    rig.strike("remove-load", "CLEAN")
    rig.run_for(10)
    assert rig.alarms["load_missing:J1"].equipment == "CLEAN"
    assert rig.request("removed", job_id="J1").status == "accepted"
    assert (rig.job("J1").state, rig.alarms) == ("aborted", {})


def test_a_garbled_status_raises_an_alarm():
    rig = Rig()
    rig.host.handle(read_status("H1", b'{"state": "asleep"}'))
    rig.run_for(1)
    assert "state" in rig.alarms["bad_message:H1"].cause


def test_a_plan_that_the_verifier_refuses_is_never_promised(monkeypatch):
    rig = Rig()
    with monkeypatch.context() as patch:
        patch.setattr(planning_task, "verify", lambda line, jobs, *_, **__: ["a clash"] if jobs else [])
        assert rig.order("J1").promised_end_ms is None
        assert "a clash" in rig.alarms["planning_failed"].cause
        rig.run_for(100)
        assert rig.commands("treat") == []
    rig.finish()
    assert (rig.job("J1").state, rig.alarms) == ("completed", {})


def test_one_slow_repair_does_not_slow_the_next():
    rig = Rig()
    rig.order("J1")
    rig.wait_until_in("J1", *ETCH)
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(rig._planning_random, "randint", lambda low, high: 150_000)
        rig.request("pause")
    rig.finish()
    assert (rig.job("J1").revision, rig.violations) == (1, [])


def test_a_load_that_ends_up_off_its_route_is_led_back():
    rig = Rig()
    steps = [{"process": "clean", "min_s": 60}, {"process": "dock"}]
    rig.send_order({"order_id": "A", "jobs": [{"job_id": "J1", "steps": steps}]})
    rig.wait_until_in("J1", "CLEAN")
    rig.strike("move-load", job_id="J1", target="EXIT")
    rig.finish()
    assert [step.detour for step in rig.job("J1").steps] == [False, True, True, False]
    assert rig.stations_visited("J1")[2] in ("RINSE1", "RINSE2")


def test_a_swap_that_a_fault_broke_off_is_made_later():
    line = Line(
        "swap",
        (),
        (Station("A", "a"), Station("B", "b")),
        (FixedTimeHoist("H1", 0, 5000), FixedTimeHoist("H2", 0, 5000)),
    )
    rig = Rig(line)
    routes = {"J1": "ab", "J2": "ba"}
    jobs = [
        {"job_id": id, "steps": [{"process": p, "min_s": 100} for p in route]} for id, route in routes.items()
    ]
    rig.send_order({"order_id": "A", "jobs": jobs})
    rig.run_for(20)
    assert [rig.job(job_id).location for job_id in routes] == ["A", "B"]
    rig.strike("hoist-failure", "H1", seconds=300)
    rig.finish()
    assert [rig.stations_visited(job_id) for job_id in routes] == [["A", "B"], ["B", "A"]]
    assert rig.violations == []


@pytest.mark.parametrize(("hoists_ms", "tanks_ms"), [(1900, 0), (0, 1900), (-1900, 1900), (1900, -1900)])
def test_clocks_within_tolerance_do_not_make_an_old_status_look_new(hoists_ms, tanks_ms):
    rig = Rig()
    for name, gateway in rig.plant.gateways.items():
        gateway.shift_clock(hoists_ms if name in rig.plant.hoists else tanks_ms)
    rig.order(*(f"J{number}" for number in range(6)))
    rig.finish()
    codes = {event.alarm.code for event in rig.all(Event) if event.alarm}
    assert not codes & {"load_on_hook", "load_missing", "unknown_load"}
    assert {rig.job(f"J{number}").state for number in range(6)} == {"completed"}
