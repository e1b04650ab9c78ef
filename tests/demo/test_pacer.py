"""The demo's clock waits for a transfer that should have been commanded."""

from adapters.demo.pacer import Pacer
from controller.model.messages.plant import JobMessage, StepRecord
from tests.support.small_plant import SmallPlant


def test_the_controller_is_behind_until_it_commands_a_transfer_that_is_due():
    common = {"process": "p", "enter_ms": 0, "hoist": None, "min_ms": 0, "max_ms": None}
    steps = [StepRecord(station=name, leave_ms=100_000, **common) for name in ("DOCK", "A")]
    job = JobMessage(
        job_id="J1", order_id="O", state="running", revision=1, received_ms=0, updated_ms=0, steps=steps
    )
    pacer = Pacer(lead_ms=8000)
    assert [pacer.is_behind({"J1": job}, now_ms) for now_ms in (92_000, 94_000)] == [False, True]
    pacer.see_command(SmallPlant().transfer("H1", "J1", "DOCK", "A", 100, 109))
    assert not pacer.is_behind({"J1": job}, 94_000)
