"""Commands that are put off to absorb lateness."""

from itertools import pairwise

import pytest

from adapters.simulator.plant import PlantSettings
from tests.support.rig import Rig, line_with

JOBS = [f"J{number}" for number in range(6)]


def _moves(rig, hoist):
    once = {c.command_id: c for kind in ("travel", "transfer") for c in rig.commands(kind)}
    in_sequence = sorted(once.values(), key=lambda command: int(command.command_id.split("-")[1]))
    return [command for command in in_sequence if command.equipment == hoist]


def test_a_punctual_line_keeps_a_soak_with_no_window_exactly():
    rig = Rig(line_with({0: {"min_ms": 5000, "max_ms": 5000}, 1: {"min_ms": 1000, "max_ms": 1000}}))
    rig.order(*JOBS)
    rig.finish()
    assert rig.violations == []
    assert {rig.job(job_id).revision for job_id in JOBS} == {1}


def test_with_a_long_lead_no_command_overtakes_one_that_was_put_off():
    rig = Rig(plant=PlantSettings(jitter_ms=4000), lead_ms=60_000, silence_ms=600_000)
    rig.host.supervisor._state.record.jitter_ms = 4000
    rig.order(*JOBS)
    rig.run_until(lambda: len(rig.commands("transfer")) >= 12)
    cancelled = {cancel.cancels for cancel in rig.commands("cancel")}
    for hoist in ("H1", "H2"):
        moves = [move for move in _moves(rig, hoist) if move.command_id not in cancelled]
        assert all(later.start_ms >= first.end_ms for first, later in pairwise(moves))


@pytest.mark.parametrize("seed", range(3))
def test_a_dip_after_a_late_move_is_left_to_the_gateway(seed):
    """A new command could not come within the two seconds."""
    line = line_with({2: {"min_ms": 2000, "max_ms": 2000}})
    rig = Rig(line, plant=PlantSettings(seed, jitter_ms=2000))
    rig.order("J1")
    rig.finish()
    assert [stay.leave_ms - stay.enter_ms for stay in rig.stays if stay.station == "RINSE1"] == [2000]


def test_the_allowance_for_lateness_outlasts_a_restart():
    rig = Rig(plant=PlantSettings(jitter_ms=2000))
    rig.order("J1")
    rig.wait_until_in("J1", "RINSE1")
    rig.restart(down_s=1)
    assert rig.host.supervisor._state.record.jitter_ms == 2000


def test_on_a_fast_clock_a_report_on_its_way_is_no_lateness():
    rig = Rig(lead_ms=240_000, round_trip_ms=12_000, silence_ms=900_000, clock_tolerance_ms=120_000)
    send = rig._gateway_sends
    held = set()

    def delay(equipment, message):
        if getattr(message, "state", "") != "completed" or id(message) in held:
            return False
        held.add(id(message))
        rig.agenda.after(30_000, lambda: (send(equipment, message), held.discard(id(message))))
        return True

    rig.drops = delay
    rig.run_for(300)
    rig.send_order({"order_id": "O", "jobs": [{"job_id": job_id, "recipe": "etch"} for job_id in JOBS]})
    rig.finish()
    assert ({rig.job(job_id).revision for job_id in JOBS}, rig.violations) == ({1}, [])
    assert all(rig.job(job_id).end_ms == rig.job(job_id).promised_end_ms for job_id in JOBS)
