"""The collision interlock. H1 starts at 0 m and H2 at 10 m, and they must stay 1 m apart."""

from dataclasses import replace
from random import Random

import pytest

from tests.support.random_lines import random_railed_line
from tests.support.small_plant import SMALL_LINE, SmallPlant


def test_a_hoist_stops_at_the_clearance_and_gives_up_after_ten_seconds():
    plant = SmallPlant()
    plant.travel("H2", 10, 6, 0, 4)
    blocked = plant.travel("H1", 0, 8, 0, 8)
    failed = plant.run().reports(blocked)[-1]
    assert (failed.reason, failed.position_m, failed.started_ms) == ("interlock", 5, 0)
    assert failed.time_ms == pytest.approx(15_000, abs=3)
    assert plant.judge.counts == {"interlock_stop": 1}


def test_a_stopped_hoist_follows_once_the_way_clears():
    plant = SmallPlant()
    plant.travel("H2", 10, 6, 0, 4)
    plant.travel("H2", 6, 8, 9, 29)
    plant.travel("H2", 8, 10, 29, 31)
    blocked = plant.travel("H1", 0, 8, 0, 8)
    assert plant.run(19).status_now("H1").position_m == 6
    assert plant.run().story(blocked)[-1] == ("completed", 30)
    assert "collision" not in plant.judge.counts


def test_hoists_that_meet_head_on_both_stop():
    plant = SmallPlant()
    moves = plant.travel("H1", 0, 9, 0, 9), plant.travel("H2", 10, 1, 0, 9)
    left, right = (plant.run().reports(move)[-1] for move in moves)
    assert left.reason == right.reason == "interlock"
    assert right.position_m - left.position_m == pytest.approx(1)
    assert plant.judge.counts == {"interlock_stop": 2}


def test_a_convoy_at_exactly_the_clearance_is_not_stopped():
    line = replace(SMALL_LINE, hoists=(SMALL_LINE.hoists[0], replace(SMALL_LINE.hoists[1], home_mm=1000)))
    plant = SmallPlant(line)
    plant.travel("H1", 0, 7, 5, 26.001)
    plant.travel("H2", 1, 8, 5.001, 26.002)
    assert plant.run().status_now("H1").position_m == 7
    assert plant.judge.violations == []


def _drive_blindly(seed, interlock):
    line, random = random_railed_line(seed, hoists=4, rails=1), Random(seed)
    plant = SmallPlant(line, interlock=interlock)
    for step in range(300):
        hoist = random.choice(line.hoists)
        gateway, now_s = plant.plant.hoists[hoist.id], step * 2
        plant.run(now_s)
        if gateway.running is None:
            from_m, to_m = gateway.machine.position_mm / 1000, random.randint(*hoist.reach_mm) / 1000
            plant.travel(hoist.id, from_m, to_m, now_s, now_s + abs(to_m - from_m) * random.uniform(4, 8))
    plant.run().judge.close()
    assert not any(gateway.running for gateway in plant.plant.hoists.values())
    return plant.judge.counts


@pytest.mark.parametrize("seed", range(12))
def test_blind_driving_collides_only_without_the_interlock(seed):
    assert set(_drive_blindly(seed, interlock=True)) == {"interlock_stop"}
    assert set(_drive_blindly(seed, interlock=False)) == {"collision"}
