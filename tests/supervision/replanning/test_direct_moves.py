from dataclasses import replace

from controller.supervision.replanning import put_down
from tests.support.rig import Rig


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
