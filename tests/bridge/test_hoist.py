import pytest

from adapters.plc.codes import NO_VALUE
from adapters.plc.settings import PlcSettings
from controller.model.messages.plant import ControllerMessage
from tests.support.bridge_rig import BridgeRig


def test_moves_that_touch_run_to_the_millisecond_between_polls(loaded):
    first = loaded.transfer("H1", "J", "DOCK", "A", 2.013, 11.013)
    second = loaded.travel("H1", 2, 1, 11.013, 12.013)
    loaded.run(13)
    assert loaded.story(first) == [("accepted", 1.5), ("started", 2.013), ("completed", 11.013)]
    assert loaded.story(second)[1:] == [("started", 11.013), ("completed", 12.013)]
    status = loaded.status_now("H1")
    assert (status.position_m, status.load, status.simulated, loaded.judge.counts) == (1, None, True, {})


def test_the_plc_gets_the_planned_phases_and_the_report_the_true_ones(loaded):
    move = loaded.transfer("H1", "J", "DOCK", "A", 2, 15, lift_ms=2500, drip_ms=1000, lower_ms=3500)
    loaded.run(3)
    fields = ("kind", "source", "target", "to_position", "lift_ms", "drip_ms", "run_ms", "lower_ms")
    assert [loaded.tag(f"H1_cmd.{field}") for field in fields] == [2, 1, 2, 2000, 2500, 1000, 6000, 3500]
    assert loaded.status_now("H1").load == "J"
    report = loaded.run(16).reports(move)[-1]
    assert (report.lift_ms, report.lower_ms) == (2000, 3000)  # The hoist's true times.


def test_commands_run_in_the_order_of_their_starts(rig):
    later = rig.travel("H1", 1, 3, 4, 6)
    rig.run(1.5)
    sooner = rig.travel("H1", 0, 1, 2, 3)
    rig.run(7)
    assert (rig.story(sooner)[-1], rig.story(later)[-1]) == (("completed", 3), ("completed", 6))


def test_a_command_that_comes_again_is_answered_and_not_run_again(rig):
    move = rig.travel("H1", 0, 1, 1, 2, epoch=5)
    rig.run(3).send(move)
    stale = rig.travel("H1", 1, 0, 4, 5, epoch=4)
    rig.run(6)
    assert rig.reports(move)[-1] == rig.reports(move)[-2]
    assert (rig.states(stale), rig.plc.plane.moves_begun) == (["superseded"], 1)


@pytest.mark.parametrize(
    ("cancel_s", "states"),
    [
        (0.8, ["cancelled"]),
        (1.5, ["cancelled"]),
        (2.0, ["started", "completed"]),
        (2.5, ["started", "completed"]),
    ],
)
def test_a_cancel_is_confirmed_only_if_the_plc_has_not_begun(rig, cancel_s, states):
    move = rig.travel("H1", 0, 1, 2.05, 3.05)
    rig.run(cancel_s).cancel(move)
    rig.run(4)
    assert rig.states(move) == ["accepted", *states]
    assert rig.plc.plane.moves_begun == ("started" in states)


def test_the_shortest_soak_counts_from_the_true_arrival(loaded):
    move = loaded.transfer("H1", "J", "DOCK", "A", 2, 11, min_soak_until_ms=2500, min_soak_ms=3000)
    assert loaded.run(5).story(move)[1] == ("started", 4)


@pytest.mark.parametrize(
    ("fields", "reason"),
    [
        ({"min_soak_ms": 9000}, "expired"),
        ({"job_id": "other"}, "no_load"),
        ({"source": "A", "from_m": 2}, "position"),
        ({"to_m": 3}, "position"),
        ({"target": "nowhere"}, "position"),
        ({"target": "C", "to_m": 10}, "position"),
    ],
)
def test_a_failure_flushes_the_queue_and_moves_nothing(loaded, fields, reason):
    fields = {"job_id": "J", "source": "DOCK", "target": "A", "to_m": 2} | fields
    move = loaded.transfer("H1", start_s=2, end_s=11, expires_ms=3000, **fields)
    after = loaded.travel("H1", 0, 1, 11, 12)
    loaded.run(4)
    assert (loaded.states(move)[1:], loaded.states(after)[1:]) == ([reason], ["flushed"])
    assert (loaded.reports(move)[-1].position_m, loaded.plc.plane.moves_begun) == (0, 0)


def test_a_fault_leaves_the_load_on_the_hook_until_it_is_put_down(loaded):
    move = loaded.transfer("H1", "J", "DOCK", "A", 2, 11)
    after = loaded.travel("H1", 2, 3, 11, 12)
    loaded.run(6).plant.hoists["H1"].begin("fault")
    report = loaded.run(7).reports(move)[-1]
    assert (report.reason, report.started_ms, report.position_m, report.load) == ("fault", 2000, 1, "J")
    assert (loaded.states(after)[-1], loaded.status_now("H1").reason) == ("flushed", "fault code 1")
    assert loaded.states(loaded.travel("H1", 1, 0, 8, 9)) == ["not_ready"]
    loaded.plant.hoists["H1"].end("fault")
    put_down = loaded.run(8).transfer("H1", "J", "H1", "A", 9, 14, from_m=1)
    assert loaded.run(15).story(put_down)[-1] == ("completed", 14)
    assert loaded.status_now("A").load == "J"


def test_a_move_that_is_written_just_after_a_failure_does_not_run(rig):
    first = rig.travel("H1", 0, 4, 1, 5)
    second = rig.run(2).travel("H1", 1.1, 0, 2.2, 4)

    def fail_unseen(what):
        if what == "H1_cmd.kind":
            rig.plant.hoists["H1"].begin("fault")
            rig.plant.hoists["H1"].end("fault")

    rig.on_step = fail_unseen
    rig.run(2.1).run_without_bridge(5).run(6)
    assert (rig.states(first)[-1], rig.states(second)[-1], rig.plc.plane.moves_begun) == (
        "fault",
        "flushed",
        1,
    )


def test_a_plc_that_takes_no_command_is_named_and_the_command_never_runs_late(rig):
    rig.strike("ignore", "H1", for_s=6)
    move = rig.travel("H1", 0, 1, 1, 2, expires_ms=3000)
    status = rig.run(4).status_now("H1")
    assert (status.state, status.reason) == ("offline", "the PLC does not take its command")
    rig.run(9)
    assert (rig.states(move)[-1], rig.status_now("H1").state, rig.plc.plane.moves_begun) == (
        "expired",
        "ready",
        0,
    )


def test_an_unavailable_period_is_reported_in_the_lines_time(rig):
    rig.run(1).strike("unavailable", "H2", for_s=300)
    [period] = rig.run(2).statuses("H2")[-1].unavailable
    assert (period.from_ms, period.until_ms) == (601_000, 901_000)
    assert rig.tag("H1_state.down_from") == NO_VALUE


def test_positions_follow_their_scaling(tmp_path):
    rig = BridgeRig(tmp_path, plc_settings=PlcSettings(scaling={"position_m": 100}))
    rig.travel("H1", 0, 1.5, 1, 3)
    assert (rig.run(4).tag("H1_state.position"), rig.status_now("H1").position_m) == (150, 1.5)


def test_the_plc_follows_fast_time_through_the_wrap_of_its_clock(rig):
    online = ControllerMessage(state="online", epoch=1, instance="i", time_ms=0, time_scale=50)
    assert rig.gateways.see_controller(online)
    rig.poller.forget_clock()
    before = rig.run(2).tag("hl_plc.clock")
    move = rig.travel("H1", 0, 9, 130.007, 230.007)
    rig.run(5)
    assert rig.story(move)[1:] == [("started", 130.007), ("completed", 230.007)]
    assert rig.tag("hl_plc.clock") < before
