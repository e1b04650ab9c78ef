import pytest

from adapters.plc.codes import Kind, load_number
from tests.support.bridge_rig import BridgeRig


def bring(rig, station, **fields):
    """J arrives from the DOCK at second 11 in A, or 19 in M."""
    end_s = {"A": 11, "M": 19}[station]
    treat = rig.treat(station, "J", end_s, end_s + 10, step=1, **fields)
    rig.transfer("H1", "J", "DOCK", station, 2, end_s)
    return treat


def test_a_soak_runs_from_the_lowering_to_the_lift_with_its_setpoints_and_readings(loaded):
    treat = bring(loaded, "A", min_ms=2000, setpoint_current_a=412.5)
    loaded.transfer("H1", "J", "A", "B", 14, 23)
    status = loaded.run(13).statuses("A")[-1]
    assert (loaded.tag("A_cmd.setpoint_1"), loaded.tag("A_cmd.load")) == (412_500, load_number("J"))
    assert (status.load, status.occupied) == ("J", True)
    assert status.measured == {"current_a": pytest.approx(412.5, rel=0.01)}
    assert loaded.run(15).story(treat)[1:] == [("started", 11), ("completed", 14)]


def test_the_plc_starts_a_soak_that_begins_while_the_bridge_is_down(loaded):
    treat = bring(loaded, "A", min_ms=8000, until_done=True)
    loaded.run(5).run_without_bridge(30).run(31)
    assert loaded.story(treat)[1:] == [("started", 11), ("done", 19)]


def test_a_signal_is_told_once_and_the_soak_is_not_switched_on_again(loaded):
    bring(loaded, "A", min_ms=8000, until_done=True)
    seq = loaded.run(20).tag("A_cmd.seq")
    again = loaded.treat("A", "J", 20, 30, step=1, min_ms=8000, until_done=True)
    assert loaded.run(22).story(again)[1:] == [("started", 11), ("done", 19)]
    assert loaded.tag("A_cmd.seq") == seq


def test_a_second_treat_replaces_the_setpoints_and_both_complete(loaded):
    first = bring(loaded, "A", setpoint_current_a=400)
    second = loaded.run(12).treat("A", "J", 12, 20, step=1, setpoint_current_a=300)
    assert loaded.run(13).tag("A_cmd.setpoint_1") == 300_000
    loaded.transfer("H1", "J", "A", "B", 14, 23)
    assert loaded.run(15).story(first)[-1] == loaded.story(second)[-1] == ("completed", 14)


@pytest.mark.parametrize(
    ("fields", "leaves_s"),
    [
        ({"end_s": 4}, 4),
        ({"end_s": 4, "min_ms": 5000}, 6),
        ({"end_s": 9, "max_ms": 2000}, 3),
        ({"end_s": 4, "until_done": True, "min_ms": 8000, "max_ms": 12_000}, 9),
    ],
)
def test_an_automatic_station_loads_and_unloads_on_time(rig, fields, leaves_s):
    treat = rig.treat("A", "J", 1, loads=True, unloads=True, **fields)
    story = rig.run(11).story(treat)
    assert (story[1], story[-1]) == (("started", 1), ("completed", pytest.approx(leaves_s, abs=0.15)))


def test_a_buffer_tells_its_loads_apart(rig):
    treats = [
        rig.treat("DOCK", job, 1, end_s, loads=True, unloads=True) for job, end_s in (("J", 9), ("K", 7))
    ]
    rig.run(10)
    assert [rig.story(treat)[-1] for treat in treats] == [("completed", 9), ("completed", 7)]
    assert (rig.judge.tally.unloaded, rig.status_now("DOCK").occupied) == (2, None)


def test_a_loading_fails_in_a_full_or_broken_tank_and_a_late_treat_expires(rig):
    rig.put_in("A", "J", 1)
    rig.strike("tank-failure", "B")
    crowded, broken = rig.put_in("A", "K", 2, expires_ms=3000), rig.put_in("B", "L", 2)
    late = rig.run(4).treat("C", "J", 1, expires_ms=3000)
    assert [rig.states(treat)[-1] for treat in (crowded, broken, late)] == [
        "occupied",
        "not_ready",
        "expired",
    ]


def test_a_person_may_be_late_with_each_button(tmp_path):
    rig = BridgeRig(tmp_path, late_ms=12_000, seed=3)
    treat = rig.treat("M", "J", 0, 1, loads=True, unloads=True, min_ms=1000, expires_ms=0)
    assert rig.run(1).tag("M_cmd.kind") == Kind.LOAD
    (_, _), (_, in_s), (state, out_s) = rig.run(28).story(treat)
    assert (state, in_s > 2, out_s > in_s + 2, rig.judge.counts) == ("completed", True, True, {})


def test_a_call_for_a_person_can_be_cancelled(tmp_path):
    rig = BridgeRig(tmp_path, late_ms=12_000, seed=3)
    treat = rig.put_in("M", "J", 1)
    rig.run(1.5).cancel(treat)
    assert (rig.run(15).states(treat), rig.judge.tally.loaded) == (["accepted", "cancelled"], 0)


def test_with_no_button_the_transfer_names_the_rack(tmp_path):
    rig = BridgeRig(tmp_path, buttons=False)
    treat = rig.put_in("M", "J", 1)
    rig.travel("H1", 0, 6, 1, 7)
    move = rig.transfer("H1", "J", "M", "B", 7, 16)
    rig.run(17)
    assert (rig.states(treat), rig.states(move)[-1], rig.status_now("B").load) == (
        ["accepted"],
        "completed",
        "J",
    )


@pytest.mark.parametrize("target", ["B", "DOCK"])
def test_a_load_that_was_moved_by_hand_is_found_by_its_next_treat(rig, target):
    old = rig.put_in("A", "J", 1)
    floor = rig.run(2).plant.hall.floor
    floor.move_by_hand("A", floor.loads["A"][0], target)
    new = rig.treat(target, "J", 2, 30)
    rig.run(3)
    assert (rig.states(old)[-1], rig.states(new)[-1]) == ("completed", "started")


def test_a_treat_takes_no_load_that_a_sensor_shows_elsewhere(rig):
    rig.put_in("A", "J", 1)
    treat = rig.run(2).treat("DOCK", "J", 2, 30, step=1)
    assert (rig.run(6).states(treat), rig.status_now("A").load) == (["accepted"], "J")


def test_a_load_that_is_taken_away_ends_its_treat(rig):
    treat = rig.put_in("A", "J", 1)
    floor = rig.run(2).plant.hall.floor
    floor.take_off("A", floor.loads["A"][0], by_hand=True)
    assert rig.run(3).states(treat)[-1] == "started"  # A sensor may flicker.
    assert (rig.run(5).states(treat)[-1], rig.status_now("A").occupied) == ("completed", False)


def test_setpoints_that_the_table_cannot_hold_are_named(rig):
    huge, text = (
        rig.treat("A", "J", 9, setpoint_current_a=3e6),
        rig.treat("A", "J", 9, setpoint_current_a="on"),
    )
    assert rig.states(huge) == ["current_a = 3e+06 is too large for the PLC's table at its scaling"]
    assert rig.states(text) == ["the setpoint current_a is no number"]
    assert rig.states(rig.treat("A", "J", 9, setpoint_ph=4)) == ["accepted"]
    assert rig.warnings == ["A: the table has no setpoint 'ph', so it is not applied"]
