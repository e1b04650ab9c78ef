"""The judge catches each kind of violation."""

import pytest

from adapters.files.lines import read_line
from adapters.simulator.gateway import REMEMBERED_OUTCOMES
from controller.model.job import Job
from tests.support.small_plant import SMALL_LINE, SmallPlant


def test_a_collision_is_recorded_once():
    plant = SmallPlant(interlock=False)
    plant.travel("H1", 0, 9, 0, 9)
    plant.travel("H2", 10, 9.99, 9, 10)
    plant.travel("H2", 9.99, 9.5, 10, 11)
    assert [(v.kind, v.time_ms, v.equipment) for v in plant.run().judge.violations] == [
        ("collision", 10_000, "H1")
    ]


def test_double_occupancy_begins_with_the_lowering():
    plant = SmallPlant(interlock=False)
    plant.put_in("DOCK", "J1")
    plant.treat("A", "J2", 0, 17, loads=True, unloads=True)
    plant.transfer("H1", "J1", "DOCK", "A", 10, 19)
    assert [(v.kind, v.time_ms) for v in plant.run().judge.violations] == [("double_occupancy", 16_000)]


def test_a_load_lowered_beside_its_tank_is_lost():
    plant = SmallPlant()
    plant.put_in("DOCK", "J1")
    plant.transfer("H1", "J1", "DOCK", "A", 10, 30, to_m=3.0)
    assert plant.run().judge.counts == {"impossible_command": 1, "lost_load": 1}


@pytest.mark.parametrize(
    ("interlock", "violations"), [(False, ["lost_load at H1: J1 was carried off as J2"]), (True, [])]
)
def test_a_load_carried_off_as_another_is_lost_unless_the_plc_checks_its_tracking(interlock, violations):
    plant = SmallPlant(interlock=interlock)
    plant.put_in("A", "J1")
    plant.travel("H1", 0, 2, 0, 2)
    plant.transfer("H1", "J2", "A", "B", 10, 19)
    assert [str(v) for v in plant.run().judge.violations] == violations


@pytest.mark.parametrize(("expect_empty", "counts"), [(True, {"lost_load": 1}), (False, {})])
def test_a_load_left_behind_is_lost(expect_empty, counts):
    plant = SmallPlant()
    plant.put_in("A", "J1")
    plant.run().judge.close(expect_empty=expect_empty)
    assert plant.judge.counts == counts


def test_a_job_loaded_twice_is_a_repeated_move():
    plant = SmallPlant()
    plant.put_in("A", "J1", unloads=True)
    plant.put_in("B", "J1", 5)
    assert plant.run().judge.counts == {"repeated_move": 1}


def test_a_command_that_the_gateway_has_forgotten_is_a_repeated_move():
    plant = SmallPlant()
    first = plant.travel("H1", 0, 0, 0, 0)
    for _ in range(REMEMBERED_OUTCOMES):
        plant.travel("H1", 0, 0, 0, 0)
    plant.run(1).send(first)
    assert plant.run().judge.counts == {"repeated_move": 1}


@pytest.mark.parametrize(
    ("send", "cause"),
    [
        (lambda plant: plant.travel("H1", 0, 5, 0, 4.9), "allows 4900 ms"),
        (lambda plant: plant.travel("H1", 0, 9.5, 0, 20), "9.5 m is out of reach"),
        (lambda plant: plant.transfer("H1", "J1", "DOCK", "A", 0, 8.999), "takes 9000 ms"),
        (lambda plant: plant.transfer("H1", "J1", "DOCK", "A", 0, 9, drip_ms=1), "takes 9001 ms"),
        (lambda plant: plant.transfer("H1", "J1", "DOCK", "A", 0, 30, from_m=1.0), "DOCK is not at 1 m"),
        (lambda plant: plant.transfer("H1", "J1", "DOCK", "Z", 0, 30), "no station Z"),
        (lambda plant: plant.transfer("H1", "J1", "DOCK", "A", 0, 30, to_m=None), "no positions"),
    ],
)
def test_an_impossible_command_is_named(send, cause):
    plant = SmallPlant()
    send(plant)
    [violation] = plant.run().judge.violations
    assert violation.kind == "impossible_command"
    assert cause in violation.text


def test_a_hoist_is_no_quicker_for_being_told_so():
    plant = SmallPlant(read_line("chang-zhang-1"))
    plant.put_in("T1a", "J1")
    move = plant.transfer("H1", "J1", "T1a", "T2a", 5, 6)
    assert plant.run().story(move)[-1] == ("completed", 7)
    assert plant.judge.counts == {"impossible_command": 1}


@pytest.mark.parametrize("source", ["treat", "order"])
@pytest.mark.parametrize(
    ("soak_s", "counts"), [(19.999, {"understay": 1}), (20, {}), (600, {}), (600.001, {"overstay": 1})]
)
def test_soaks_are_held_against_the_treat_or_else_the_order(source, soak_s, counts):
    plant = SmallPlant()
    plant.put_in("DOCK", "J1")
    if source == "treat":
        plant.treat("A", "J1", step=1, min_ms=20_000, max_ms=600_000)
    else:
        plant.judge.jobs_ordered([Job("J1", SMALL_LINE.recipes["plain"])])
    plant.transfer("H1", "J1", "DOCK", "A", 1, 10)
    plant.transfer("H1", "J1", "A", "DOCK", 10 + soak_s, 19 + soak_s)
    assert plant.run().judge.counts == counts


def test_an_overstay_that_is_still_going_on_counts_at_the_end():
    plant = SmallPlant()
    plant.put_in("A", "J1", max_ms=5000)
    plant.put_in("B", "J2", min_ms=9000)
    plant.run(6).judge.close()
    assert [(v.kind, v.job_id) for v in plant.judge.violations] == [("overstay", "J1")]


@pytest.mark.parametrize(("jitter_ms", "counts"), [(0, {"interlock_stop": 1}), (1, {})])
def test_an_interlock_stop_is_a_violation_only_on_an_undisturbed_line(jitter_ms, counts):
    plant = SmallPlant(jitter_ms=jitter_ms)
    plant.travel("H2", 10, 1, 0, 9)
    plant.travel("H1", 0, 5, 20, 25)
    assert plant.run().judge.counts == counts
    assert plant.judge.tally.interlock_stops == 1


@pytest.mark.parametrize(("end_s", "counts"), [(7, {}), (8, {"unavailable_use": 1})])
def test_use_outside_a_free_window(end_s, counts):
    plant = SmallPlant(read_line("chang-zhang-1"))
    plant.plant.announce_free_windows()
    plant.treat("T1a", "J1", 0, end_s, loads=True, unloads=True)
    assert plant.run().judge.counts == counts
