"""Runs with ramps. At 1 m/s and 0.5 m/s², each ramp takes 2 s and 1 m, so 6 m take 8 s and 0.5 m take 2 s."""

from dataclasses import replace
from itertools import pairwise
from random import Random

import pytest

from adapters.simulator.drives import DRIVES, Run, corners_of
from adapters.simulator.truth import check_truth
from controller.model.line import Rail
from controller.model.mistakes import InputError
from tests.support.small_plant import SMALL_LINE, SmallPlant


def _line(stations=None, **rail):
    own = stations or {}
    changed = tuple(replace(station, **own.get(station.id, {})) for station in SMALL_LINE.stations)
    return replace(SMALL_LINE, rails=(replace(SMALL_LINE.rails[0], **rail),), stations=changed)


RAMPS = {"ramps_um_s2": (500_000, 500_000)}


@pytest.mark.parametrize(
    ("line", "to_m", "least_s"),
    [
        (_line(**RAMPS), 6, 8),
        (_line(**RAMPS), 0.5, 2),
        (_line(**RAMPS, settle_ms=700), 1, 3.529),
        (_line(ramps_um_s2=(500_000, 250_000)), 6, 9),
        (_line({"B": {"run_ms": {"DOCK": 4500}}}, **RAMPS), 4, 4.5),
        (_line({"B": {"run_ms": {"DOCK": 4500}}, "DOCK": {"run_ms": {"B": 7000}}}), 4, 7),
    ],
)
def test_a_run_takes_its_time_whatever_the_command_allows(line, to_m, least_s):
    for allowed_s, violations in ((least_s, {}), (least_s - 0.001, {"impossible_command": 1})):
        plant = SmallPlant(line)
        move = plant.travel("H1", 0, to_m, 0, allowed_s)
        assert plant.run().story(move)[-1] == ("completed", least_s)
        assert plant.judge.counts == violations


@pytest.mark.parametrize(
    ("own", "run_s"),
    [({"run_ms": {"A": 3000}}, 5), ({"run_ms": {"A": 6000}}, 6), ({"loaded_run_ms": {"A": 4200}}, 4.2)],
)
def test_a_loaded_run_is_measured_or_else_the_longer_of_the_empty_run_and_the_formula(own, run_s):
    plant = SmallPlant(_line({"DOCK": own}, **RAMPS))
    plant.put_in("DOCK", "J1")
    move = plant.transfer("H1", "J1", "DOCK", "A", 10, 11)
    assert plant.run().story(move)[-1] == ("completed", 15 + run_s)


@pytest.mark.parametrize(
    ("drive", "after_1_s_m", "end_s"),
    [
        ("trapezoid-early", 0.25, 8),
        ("s-curve-early", 0.188, 8),
        ("trapezoid-in-time", 0.25, 13),
        ("s-curve-in-time", 0.25, 13),
    ],
)
def test_each_profile_has_its_own_way_and_arrival(drive, after_1_s_m, end_s):
    plant = SmallPlant(_line(**RAMPS), drive=drive)
    move = plant.travel("H1", 0, 6, 0, 13)
    assert plant.run(1).status_now("H1").position_m == after_1_s_m
    assert plant.run().story(move)[-1] == ("completed", end_s)


@pytest.mark.parametrize("drive", DRIVES)
def test_every_drive_stays_inside_the_envelope(drive):
    random = Random(drive)
    for _ in range(300):
        ramps = random.choice((None, (random.randint(10**5, 10**6), random.randint(10**5, 10**6))))
        rail = Rail("r", random.randint(10**5, 2 * 10**6), 1, 1000, ramps, random.choice((0, 5, 800)))
        distance_mm, speed = random.choice((1, 30, random.randint(1, 30_000))), rail.speed_um_s / 1e6
        least_ms = int(distance_mm / speed) + 1 + random.choice((0, random.randint(0, 9000)))
        run = Run(rail, False, distance_mm, least_ms, least_ms + random.choice((0, 40_000)))
        corners = corners_of(run, drive, random)
        assert least_ms <= corners[-1][0] <= run.allowed_ms and corners[-1][1] == 1
        for (before_ms, before), (time_ms, share) in pairwise([(0, 0), *corners]):
            assert -1e-6 <= (share - before) * distance_mm <= speed * (time_ms - before_ms + 1), run
            assert (1 - share) * distance_mm <= speed * (run.allowed_ms - time_ms + 1), run


def test_clearance_is_judged_on_the_true_positions():
    """The straight paths keep 1 m apart, but a drive that arrives early runs into the hoist ahead."""
    line = _line(**RAMPS)
    line = replace(line, hoists=(line.hoists[0], replace(line.hoists[1], home_mm=1000)))
    for interlock, violation in ((False, "collision"), (True, "interlock_stop")):
        plant = SmallPlant(line, drive="trapezoid-early", interlock=interlock)
        plant.plant.hoists["H2"].machine._corners = lambda command, least_ms, allowed_ms: [(allowed_ms, 1.0)]
        plant.travel("H2", 1, 7, 0, 20)
        plant.travel("H1", 0, 6, 0, 20)
        assert plant.run().judge.counts == {violation: 1}


def test_a_hoist_that_stops_only_at_stations_cannot_be_sent_elsewhere():
    plant = SmallPlant(_line(stop_at_stations=True))
    plant.travel("H1", 0, 2, 0, 2)
    assert not plant.run(5).judge.counts
    plant.travel("H1", 2, 3, 5, 6)
    assert "no station to stop at" in plant.judge.violations[0].text


@pytest.mark.parametrize(("true_lift_ms", "end_s"), [(3500, 20.5), (500, 19)])
def test_the_truth_sets_the_times_and_the_line_file_judges_the_commands(true_lift_ms, end_s):
    plant = SmallPlant(truth=_line({"DOCK": {"lift_ms": true_lift_ms}}))
    plant.put_in("DOCK", "J1")
    move = plant.transfer("H1", "J1", "DOCK", "A", 10, 19, lift_ms=2000, lower_ms=3000)
    assert plant.run(12).status_now("H1").position_m == 0
    report = plant.run().reports(move)[-1]
    assert report.time_ms == end_s * 1000
    assert (report.lift_ms, report.run_ms, report.lower_ms) == (true_lift_ms, 4000, 3000)
    assert not plant.judge.counts


def test_a_truth_with_other_equipment_is_refused():
    check_truth(SMALL_LINE, _line(**RAMPS))
    with pytest.raises(InputError, match="station A is laid out differently"):
        check_truth(SMALL_LINE, _line({"A": {"position_mm": {"r": 2500}}}))


@pytest.mark.parametrize(("min_soak_ms", "outcome"), [(8000, ("started", 22)), (17_000, ("expired", 30.001))])
def test_the_shortest_soak_counts_from_the_true_arrival(min_soak_ms, outcome):
    plant = SmallPlant()
    plant.put_in("DOCK", "J1", 14)
    move = plant.transfer("H1", "J1", "DOCK", "A", 10, 19, min_soak_until_ms=9000, min_soak_ms=min_soak_ms)
    assert plant.run().story(move)[1] == outcome
