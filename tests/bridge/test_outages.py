"""Kills, lost connections, PLC restarts and PLCs that do not fit, in virtual time."""

from random import Random

import pytest

from adapters.bridge.plc_clock import PlcClock
from adapters.bridge.plc_link import PlcMismatch, PlcUnreachable
from adapters.bridge.poller import RivalBridge
from adapters.bridge.store import FILE_NAME, BridgeStore
from adapters.files.lines import read_line
from adapters.plc.codes import CLOCK_PERIOD_MS
from adapters.plc.settings import PlcSettings
from adapters.plc.table import PlcTable
from controller.model.messages.plant import ControllerMessage
from controller.model.mistakes import InputError
from tests.support.bridge_rig import BRIDGED_LINE, BridgeRig, Killed


def refuse_all(what):
    if what != "publish":
        raise PlcUnreachable("no answer")


@pytest.mark.parametrize("blow", [Killed, PlcUnreachable])
@pytest.mark.parametrize("seed", range(2))
def test_a_job_runs_once_wherever_the_bridge_is_struck(tmp_path, blow, seed):
    rig, random, struck = BridgeRig(tmp_path), Random(seed), []
    commands = [
        rig.put_in("DOCK", "J", 1),
        rig.treat("A", "J", 12, 14, step=1),
        rig.treat("DOCK", "J", 23, 24, step=2, unloads=True),
        rig.transfer("H1", "J", "DOCK", "A", 3, 12),
        rig.transfer("H1", "J", "A", "DOCK", 14, 23),
        *(rig.travel("H2", 10 - n % 2, 9 + n % 2, 2 + n, 3 + n) for n in range(16)),
    ]

    def strike(what):
        if random.random() < (0.2 if what.endswith(".seq") else 0.015) and (
            blow is Killed or what != "publish"
        ):
            struck.append(what)
            raise blow()

    rig.on_step = strike
    rig.run(40)
    assert len(struck) > 15 and "H2_cmd.seq" in struck
    assert {rig.states(command)[-1] for command in commands} == {"completed"}
    assert all(len(rig.story(command)) == 3 for command in commands)  # No report has changed.
    tally = rig.judge.tally
    assert (rig.plc.plane.moves_begun, tally.loaded, tally.unloaded, rig.judge.counts) == (18, 1, 1, {})


def test_without_the_bridge_the_plc_runs_only_what_it_holds(rig):
    moves = [rig.travel("H1", n, n + 1, 1 + 2 * n, 2 + 2 * n, expires_ms=2000 + 2000 * n) for n in range(3)]
    rig.run(1.5).run_without_bridge(20)
    assert (rig.tag("hl_plc.linked"), rig.plc.plane.moves_begun) == (0, 2)
    rig.run(21)
    assert [rig.story(move)[-1] for move in moves[:2]] == [("completed", 2), ("completed", 4)]
    assert rig.states(moves[2])[-1] == "expired"


def test_the_epoch_and_a_cancel_outlive_a_kill(rig):
    move = rig.travel("H1", 0, 1, 3, 4, epoch=7)
    rig.run(1.5).cancel(move, epoch=7)
    rig.run_without_bridge(2).run(5)
    assert (rig.states(move)[-1], rig.states(rig.travel("H1", 0, 1, 6, 7, epoch=6))) == (
        "cancelled",
        ["superseded"],
    )


def test_a_write_that_arrives_late_is_not_taken(rig):
    move = rig.travel("H1", 0, 1, 4, 5)
    block = rig.run(1.5).table.equipment["H1"].command.values()
    late = {tag: rig.plc.memory[tag] for tag in block}
    rig.cancel(move)
    rig.run(2).plc.write(late)
    assert (rig.run(6).states(move)[-1], rig.plc.plane.moves_begun) == ("cancelled", 0)


def test_a_silent_plc_makes_everything_offline_until_it_answers(rig):
    rig.on_step = refuse_all
    assert rig.run(2).statuses("A")[-1].state == "ready"
    assert (rig.run(3).statuses("A")[-1].state, rig.statuses("H1")[-1].reason) == ("offline", "no answer")
    rig.on_step = lambda what: None
    assert rig.run(3.5).statuses("A")[-1].state == "ready"


def test_a_plc_in_stop_is_given_nothing(rig):
    rig.plc.stopped = True
    rig.run(2).travel("H1", 0, 1, 3, 4)
    assert "clock stands still" in rig.run(5).status_now("H1").reason
    assert rig.tag("H1_cmd.kind") == 0


@pytest.mark.parametrize("retentive", [True, False])
def test_a_plc_restart_fails_the_moves_and_keeps_the_loads(loaded, retentive):
    soak = loaded.treat("B", "K", 2, loads=True, setpoint_current_a=400)
    move, after = loaded.transfer("H1", "J", "DOCK", "A", 2, 11), loaded.travel("H1", 2, 3, 11, 12)
    loaded.run(6).plc.restart(retentive=retentive)
    report = loaded.run(8).reports(move)[-1]
    assert (report.reason, report.started_ms, report.position_m, report.load) == ("reboot", 2000, 1, "J")
    assert (loaded.states(after)[-1], loaded.states(soak)[-1]) == ("reboot", "started")
    assert loaded.status_now("B").measured  # The setpoints are on again.
    put_down = loaded.transfer("H1", "J", "H1", "A", 9, 14, from_m=1)
    assert loaded.run(15).story(put_down)[-1] == ("completed", 14)


@pytest.mark.parametrize("retentive", [True, False])
@pytest.mark.parametrize("down_from_s", [1.9, 5])
def test_a_move_that_ended_unseen_before_a_plc_restart_is_completed(loaded, retentive, down_from_s):
    move = loaded.transfer("H1", "J", "DOCK", "A", 2, 11)
    loaded.run(down_from_s).run_without_bridge(20).plc.restart(retentive=retentive)
    assert loaded.run(22).story(move)[1:] == [("started", 2), ("completed", 11)]
    assert loaded.status_now("A").load == "J"


def test_a_bridge_that_has_lost_its_memory_takes_over_and_finds_the_loads(rig):
    rig.put_in("A", "J", 1)
    rig.travel("H1", 0, 2, 1, 3)
    rig.run(4).folder /= "new"
    move = rig.run_without_bridge(5).run(9).transfer("H1", "J", "A", "B", 10, 19)
    assert rig.run(20).states(move)[-1] == "completed"


def test_a_second_bridge_leaves_the_plc_to_the_first(rig):
    def first_bridge_beats(what):
        assert what in ("read", "publish")
        rig.plc.write({rig.table.bridge["heartbeat"]: round(rig.now_s * 10)})

    rig.folder /= "second"
    rig.on_step = first_bridge_beats
    with pytest.raises(RivalBridge):
        rig.run_without_bridge(1).run(10)


def test_a_plc_with_another_layout_gets_nothing(rig):
    rig.plc.table = PlcTable(BRIDGED_LINE, PlcSettings(scaling={"current_a": 10}))
    rig.plc.table.plc, rig.plc.table.bridge = rig.table.plc, rig.table.bridge
    rig.travel("H1", 0, 1, 1, 2)
    with pytest.raises(PlcMismatch, match="another layout"):
        rig.run(1)
    assert rig.tag("H1_cmd.kind") == 0


def test_a_real_plc_gets_nothing_in_fast_time(rig):
    def keep_real_time(what):
        rig.plc.memory[rig.table.bridge["pace"]] = 1000

    rig.plc.write = lambda values: (rig.plc.memory.update(values), keep_real_time(""))
    rig.gateways.see_controller(
        ControllerMessage(state="online", epoch=1, instance="i", time_ms=0, time_scale=2)
    )
    rig.travel("H1", 0, 1, 3, 4)
    assert "only a simulated PLC" in rig.run(4).status_now("H1").reason
    assert rig.tag("H1_cmd.kind") == 0


def test_a_state_that_fails_its_check_is_not_believed(rig):
    def tear(what):
        rig.plc.memory[rig.table.equipment["H1"].state["mode"]] = 2

    rig.plc.scan, scan = lambda: (scan(), tear("")), rig.plc.scan
    rig.run(5)
    assert [status.state for status in rig.statuses("H1")][-2:] == ["ready", "offline"]
    assert rig.warnings == ["H1: the PLC's state of H1 does not match its checksum"]


@pytest.mark.parametrize(("rate", "named"), [(1.0001, None), (0.5, 0.5), (2, 2)])
def test_the_plcs_clock_is_followed_through_delays_and_a_wrong_rate_is_seen(rate, named):
    random, first = Random(1), CLOCK_PERIOD_MS - 5000
    clock = PlcClock(first, 0, 1)
    for now_ms in range(40, 60_000, 40):
        clock.see((first + round(now_ms * rate)) % CLOCK_PERIOD_MS, now_ms + random.choice([1, 2, 30, 300]))
    assert clock.wrong_rate == (named and pytest.approx(named, abs=0.2))
    if not named:
        assert clock.tick_at(60_000) == pytest.approx(55_006, abs=3)


def test_a_state_directory_that_cannot_be_used_is_named(rig, tmp_path):
    with pytest.raises(InputError, match="another bridge is using it"):
        BridgeStore(tmp_path)
    rig.store.close()
    with pytest.raises(InputError, match="belongs to the line small, not zinc-rack"):
        BridgeRig(tmp_path, read_line("zinc-rack"))
    (tmp_path / "bad").mkdir()
    (tmp_path / "bad" / FILE_NAME).write_text("not a database, but long enough to be read as one\n" * 9)
    with pytest.raises(InputError, match="is damaged"):
        BridgeStore(tmp_path / "bad")
