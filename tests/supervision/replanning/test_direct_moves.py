from dataclasses import replace

from controller.supervision.replanning import put_down
from tests.support.rig import LINE, Rig


def _hang_a_load(rig):
    rig.order("J1")
    rig.wait_until_in("J1", "CLEAN")
    rig.wait_until_in("J1", "H1", "H2")
    rig.strike("reboot", rig.job("J1").location, seconds=10)
    rig.run_for(20)


def test_a_put_down_that_the_verifier_refuses_is_not_sent(monkeypatch):
    rig, timed = Rig(), put_down.transfer_action
    with monkeypatch.context() as patch:
        patch.setattr(put_down, "transfer_action", lambda *a: replace(timed(*a), end_ms=timed(*a).end_ms - 1))
        _hang_a_load(rig)
        assert "railed-move" in rig.alarms["move_refused"].cause
        assert all(command.source != command.equipment for command in rig.commands("transfer"))
    rig.finish()
    assert "move_refused" not in rig.alarms


def test_commands_have_a_stations_own_times():
    own = {"CLEAN": {"lift_ms": 9000, "drip_ms": 3000}, "RINSE1": {"lower_ms": 7000}}
    rig = Rig(replace(LINE, stations=tuple(replace(s, **own.get(s.id, {})) for s in LINE.stations)))
    _hang_a_load(rig)
    move, lowering = (command for command in rig.commands("transfer") if command.target == "RINSE1")
    assert (move.end_ms - move.start_ms, move.drip_ms) == (9000 + 3000 + 2000 + 7000, 3000)
    assert (lowering.end_ms - lowering.start_ms, lowering.drip_ms) == (2000 + 7000, 0)
