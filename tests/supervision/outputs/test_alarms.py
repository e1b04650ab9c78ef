from controller.model.messages.plant import Event, Overview
from tests.support.rig import Rig


def _full_line():
    rig = Rig()
    rig.order(*(f"J{number}" for number in range(6)))
    rig.wait_until_in("J2", "CLEAN")
    return rig


def _roots(rig):
    return {event.alarm.alarm_id for event in rig.all(Event) if event.alarm and not event.alarm.caused_by}


def test_the_consequences_of_a_fault_stay_under_a_root_that_names_it():
    rig = _full_line()
    for hoist in ("H1", "H2"):
        rig.strike("hoist-failure", hoist, seconds=300)
    rig.run_for(20)
    [root] = [alarm for alarm in rig.alarms.values() if not alarm.caused_by]
    harmful = [
        a.deadline_ms for a in rig.alarms.values() if (a.code, a.level) == ("overstay_ahead", "critical")
    ]
    assert (root.code, root.deadline_ms) == ("equipment_fault", min(harmful))
    rig.finish()
    assert len(_roots(rig)) <= 3 and "has a fault" in rig.raised("aftermath")[0].cause
    for overview in rig.all(Overview):
        roots = {alarm.alarm_id for alarm in overview.alarms if not alarm.caused_by}
        assert {alarm.caused_by for alarm in overview.alarms} <= {None, *roots}
    overstays = [d for n in range(6) for d in rig.job(f"J{n}").deviations if d.kind == "overstay"]
    assert overstays and all("has a fault" in deviation.cause for deviation in overstays)


def test_a_hoist_that_refuses_try_after_try_is_one_alarm_until_it_moves_again():
    rig = _full_line()
    rig.strike("refuse", "H1", seconds=200)
    rig.run_for(400)
    assert len(rig.raised("commands_failing")) == 1 and "commands_failing:H1" not in rig.alarms


def test_gateways_that_fall_silent_together_are_one_fault():
    rig = _full_line()
    rig.drops = lambda equipment, message: True
    rig.run_for(60)
    assert len(rig.alarms) > 9 and len([alarm for alarm in rig.alarms.values() if not alarm.caused_by]) <= 3


def test_an_acknowledgement_outlasts_a_restart_and_ends_with_its_alarm():
    rig = Rig()
    rig.request("disable", equipment="ETCH1")
    assert rig.request("acknowledge", alarm_id="disabled:ETCH2", by="ana").status == "rejected"
    assert rig.request("acknowledge", alarm_id="disabled:ETCH1", by="ana").status == "accepted"
    rig.restart(down_s=5)
    rig.run_for(30)
    assert rig.alarms["disabled:ETCH1"].acknowledged_by == "ana"
    rig.request("enable", equipment="ETCH1")
    rig.request("disable", equipment="ETCH1")
    assert rig.alarms["disabled:ETCH1"].acknowledged_by is None
