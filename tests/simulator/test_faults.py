"""Each fault does what its name says, and the flags that ask for one are read with care."""

from itertools import islice
from random import Random

import pytest

from adapters.cli.plant_options import FAULT_HELP
from adapters.simulator.fault_flags import read_faults
from adapters.simulator.faults import ALL_FAULT_KINDS, FAULT_KINDS, Fault, random_faults
from controller.model.mistakes import InputError
from tests.support.small_plant import SMALL_LINE, SmallPlant


def _plant_with_move(**settings):
    plant = SmallPlant(**settings)
    plant.put_in("DOCK", "J1")
    return plant, plant.transfer("H1", "J1", "DOCK", "A", 10, 19)


def test_jitter_is_bounded_and_repeats_with_its_seed():
    def end_s(seed):
        plant, move = _plant_with_move(seed=seed, jitter_ms=2000)
        return plant.run().story(move)[-1][1]

    ends_s = [end_s(seed) for seed in range(40)]
    assert 19 <= min(ends_s) < 19.3 and 20.7 < max(ends_s) <= 21
    assert ends_s == [end_s(seed) for seed in range(40)]


@pytest.mark.parametrize(
    ("kind", "fields", "story"),
    [
        ("hoist-delay", {}, [("started", 10), ("completed", 79)]),
        ("hoist-failure", {}, [("flushed", 5)]),
        ("reboot", {}, [("reboot", 5)]),
        ("refuse", {}, [("refused", 10)]),
        ("clock-offset", {"offset_ms": 3000}, [("started", 10), ("completed", 19)]),
    ],
)
def test_what_a_fault_does_to_a_queued_transfer(kind, fields, story):
    plant, move = _plant_with_move()
    plant.run(5).strike(kind, "H1", **fields)
    assert plant.run().story(move)[1:] == story
    assert plant.status_now("H1").state == "ready"
    assert plant.judge.tally.faults == 1


def test_a_clock_that_is_ahead_acts_early_until_it_is_set_right():
    plant, _ = _plant_with_move()
    plant.strike("clock-offset", "H1", offset_ms=3000)
    status = plant.run(7).status_now("H1")
    assert (status.time_ms, status.load) == (10_000, "J1")
    assert plant.run(61).status_now("H1").time_ms == 61_000


@pytest.mark.parametrize(("kind", "load"), [("hoist-failure", None), ("hoist-failure-carrying", "J1")])
def test_a_hoist_fails_empty_or_carrying(kind, load):
    plant, _ = _plant_with_move()
    plant.run(12 if load is None else 5).strike(kind, "H1")
    assert [(s.state, s.load) for s in plant.run().statuses("H1")] == [("fault", load), ("ready", load)]


@pytest.mark.parametrize(("kind", "states"), [("silence", []), ("disconnect", ["offline"])])
def test_a_gateway_with_no_link_carries_on_and_reports_afterwards(kind, states):
    plant, move = _plant_with_move()
    plant.strike(kind, "H1")
    lost = plant.travel("H1", 2, 3, 30, 31)
    plant.run(59).plant.send_statuses()
    assert [status.state for status in plant.statuses("H1")] == states
    assert len(plant.reports(move)) == 1
    assert plant.run().story(move)[1:] == [("started", 10), ("completed", 19)]
    assert plant.sent[-1][1].position_m == 2
    assert plant.reports(lost) == []


def test_an_ignoring_gateway_looks_well_but_acknowledges_nothing():
    plant = SmallPlant()
    plant.strike("ignore", "A")
    assert plant.reports(plant.put_in("A", "J1")) == []
    assert plant.status_now("A").state == "ready"


def test_an_unavailable_period_is_announced_ahead():
    plant = SmallPlant()
    plant.strike("unavailable", "A", notice_ms=5000)
    assert [(p.from_ms, p.until_ms) for p in plant.statuses("A")[0].unavailable] == [(5000, 65_000)]


def test_an_operator_moves_a_load_then_removes_it_and_says_so():
    plant, _ = _plant_with_move()
    plant.strike("move-load", "A")
    assert [plant.run(30).status_now(tank).occupied for tank in "AB"] == [False, True]
    plant.strike("remove-load", job_id="J1")
    assert [(r.action, r.job_id, r.equipment) for r in plant.requests] == [
        ("moved", "J1", "B"),
        ("removed", "J1", None),
    ]
    plant.judge.close(expect_empty=True)
    assert plant.judge.violations == []


def test_a_load_in_its_last_step_is_not_moved_on_by_hand():
    plant = SmallPlant()
    plant.treat("A", "J1", 0, 30, loads=True, unloads=True)
    plant.run(1).strike("move-load")
    assert (plant.requests, plant.run().judge.tally.unloaded) == ([], 1)


def test_random_faults_come_at_their_rate_and_cover_every_kind():
    faults = list(islice(random_faults(Random(1), 10, FAULT_KINDS), 1000))
    assert {fault.kind for fault in faults} == set(FAULT_KINDS)
    assert faults[-1].at_ms == pytest.approx(100 * 3_600_000, rel=0.1)


def test_flags_are_read_into_time_order():
    assert read_faults(["clock-offset, on=H1, at=9.5, by=-2", "move-load,job=J1,to=B"], SMALL_LINE) == [
        Fault("move-load", 0, job_id="J1", target="B"),
        Fault("clock-offset", 9500, "H1", offset_ms=-2000),
    ]
    assert all(kind in FAULT_HELP for kind in ALL_FAULT_KINDS)


@pytest.mark.parametrize(
    ("flag", "message"),
    [
        ("tank-falure", "did you mean 'tank-failure'"),
        ("", "unknown kind of fault"),
        ("tank-failure,on=H1", "unknown equipment for tank-failure"),
        ("reboot,by=3", "unknown key for reboot"),
        ("reboot,at=nan", "at must be seconds"),
        ("reboot,at=soon", "at must be seconds"),
        ("unavailable,for=0", "for must be seconds"),
        ("reboot,at=1,at=2", "given twice"),
        ("move-load,to=H1", "unknown station"),
        ("remove-load,job=a/b", "no job id"),
    ],
)
def test_a_bad_flag_names_its_cause(flag, message):
    with pytest.raises(InputError, match=message):
        read_faults([flag], SMALL_LINE)
