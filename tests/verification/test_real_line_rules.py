"""Ramps, measured runs, stops, recovery and carriers, each broken in a small plan that was worked by hand."""

from dataclasses import replace
from random import Random

import numpy as np
import pytest

from controller.model import physics
from controller.model.job import Job, Step
from controller.model.line import FixedTimeHoist, Line, Rail, RailedHoist, Station
from controller.model.plan import JobPlan, Plan, Visit
from controller.model.situation import Situation
from controller.verification import Rule, timing, verify

# At 1 m/s with ramps of 0.5 m/s², a run of 2 m or more loses 2 s.
RAIL = Rail("r", 1_000_000, 1_000_000, 1000, (500_000, 500_000))
STATIONS = tuple(Station(name, name, {"r": 4000 * place}) for place, name in enumerate("ABCD"))
HOISTS = (
    RailedHoist("H1", "r", 0, (0, 12_000), 1000, 1000),
    RailedHoist("H2", "r", 12_000, (0, 12_000), 0, 0),
)
RAMPED = Line("ramped", (RAIL,), STATIONS, HOISTS)
EMPTY = Situation()
PLAIN = replace(RAMPED, rails=(replace(RAIL, ramps_um_s2=None),))


def rules(line, *plans, situation=EMPTY, **paths):
    rows = {hoist: np.rint(np.array(points) * 1000).astype(np.int64) for hoist, points in paths.items()}
    return [found.rule for found in verify(line, [p.job for p in plans], Plan(plans, rows), situation)]


def carry(job_id, source, target, leave_s, enter_s, hoist="H1", settled=0):
    visits = (
        Visit(source, leave_s * 1000, leave_s * 1000, hoist),
        Visit(target, *[enter_s * 1000] * 2, None),
    )
    return JobPlan(Job(job_id, (Step(source), Step(target))), visits, settled)


def with_station(line, name, **changes):
    return replace(line, stations=tuple(replace(s, **changes) if s.id == name else s for s in line.stations))


@pytest.mark.parametrize(
    ("rail", "distance_mm", "expected_ms"),
    [
        (RAIL, 4000, 6000),
        (RAIL, 2000, 4000),
        (RAIL, 500, 2000),
        (RAIL, 1000, 2829),
        (replace(RAIL, settle_ms=800), 4000, 6800),
        (replace(RAIL, settle_ms=800), 0, 0),
        (replace(RAIL, ramps_um_s2=(200_000, 250_000), speed_um_s=500_000), 3000, 8250),
    ],
)
def test_both_formulas_give_the_times_worked_by_hand(rail, distance_mm, expected_ms):
    line = replace(RAMPED, rails=(rail,))
    assert timing.least_run_ms(line, "r", 1, 1 + distance_mm) == expected_ms
    assert physics.run_ms(line, "r", 1, 1 + distance_mm) == expected_ms


def test_the_two_formulas_agree_to_the_millisecond():
    random = Random(1)
    for _ in range(400):
        speed, ramps = random.randint(1000, 3_000_000), [random.randint(1000, 2_000_000) for _ in "ab"]
        rail = Rail("r", speed, random.randint(1000, speed), 0, tuple(ramps), random.choice((0, 700)))
        run = (
            replace(RAMPED, rails=(rail,)),
            "r",
            1,
            random.choice((50, 3000, 80_000)) + random.randrange(999),
        )
        for loaded in (False, True):
            assert timing.least_run_ms(*run, loaded) == physics.run_ms(*run, loaded=loaded)


def test_measured_runs_hold_both_ways_unless_the_other_station_has_its_own():
    line = with_station(RAMPED, "A", run_ms={"B": 5000, "C": 11_000}, loaded_run_ms={"D": 13_000})
    line = with_station(line, "B", run_ms={"A": 7000})
    expected_ms = {"AB": (5000, 6000), "BA": (7000, 7000), "CA": (11_000, 11_000), "DA": (14_000, 13_000)}
    for ends, (empty_ms, loaded_ms) in expected_ms.items():
        run = line, "r", *(line.station[name] for name in ends)
        assert (timing.direct_run_ms(*run), timing.direct_run_ms(*run, True)) == (empty_ms, loaded_ms)
        assert (physics.station_run_ms(*run), physics.station_run_ms(*run, loaded=True)) == (
            empty_ms,
            loaded_ms,
        )


def test_a_run_lasts_at_least_its_time():
    assert rules(RAMPED, H1=[(0, 0), (6, 4)]) == []
    assert rules(RAMPED, H1=[(0, 0), (5.999, 4)]) == [Rule.RUN]
    assert rules(RAMPED, H1=[(0, 0), (3, 2), (6, 4)]) == [Rule.RUN, Rule.RUN]
    assert rules(PLAIN, H1=[(0, 0), (2, 2), (4, 4)]) == []


def test_a_loaded_run_is_one_piece_of_its_own_time():
    move = carry("J", "A", "B", 0, 8)
    assert rules(RAMPED, move, H1=[(0, 0), (1, 0), (7, 4), (8, 4)]) == []
    assert rules(RAMPED, move, H1=[(0, 0), (1, 0), (4, 2), (7, 4), (8, 4)]) == [Rule.RUN]
    quick = with_station(RAMPED, "A", loaded_run_ms={"B": 4000})
    assert rules(quick, carry("J", "A", "B", 0, 6), H1=[(0, 0), (1, 0), (5, 4), (6, 4)]) == []


def test_a_detour_is_no_short_cut():
    moves = carry("J", "A", "B", 0, 8), carry("K", "A", "B", 16, 24)
    by_halves = [(0, 0), (1, 0), (7, 4), (8, 4), (12, 2), (16, 0), (17, 0), (23, 4), (24, 4)]
    assert rules(RAMPED, *moves, H1=by_halves) == []
    assert rules(
        with_station(RAMPED, "B", run_ms={"A": 8001}, loaded_run_ms={"A": 6000}), *moves, H1=by_halves
    ) == [Rule.RUN]


def test_clearance_holds_for_the_whole_envelope():
    """Two hoists run side by side, 1 m apart. Each may be 2 s ahead of the other."""

    def convoy(line, delay_s):
        return rules(
            line, H1=[(0, 0), (20 + delay_s, 0), (26 + delay_s, 4)], H2=[(0, 12), (13, 1), (20, 1), (26, 5)]
        )

    assert convoy(PLAIN, 0) == convoy(RAMPED, 2) == []
    assert convoy(RAMPED, 0) == convoy(RAMPED, 1.99) == [Rule.CLEARANCE]


@pytest.mark.parametrize("settled", [0, 2])
def test_a_loaded_envelope_is_as_narrow_once_the_move_is_committed(settled):
    """Loaded, H1 cannot pass 2 m before 5 s. H2 may stand at 3 m until 2 s before it arrives."""
    line = replace(RAMPED, rails=(replace(RAIL, loaded_speed_um_s=500_000),))
    line = replace(line, hoists=(HOISTS[0], replace(HOISTS[1], home_mm=3000)))
    loaded_path = [(0, 0), (1, 0), (10, 4), (11, 4)]
    move = carry("J", "A", "B", 0, 11, settled=settled)
    situation = Situation(0, (move,), {"H1": np.array(loaded_path) * 1000}) if settled else EMPTY
    assert rules(line, move, situation=situation, H1=loaded_path, H2=[(0, 3), (3, 3), (7, 5)]) == []
    assert rules(line, move, situation=situation, H1=loaded_path, H2=[(0, 3), (4, 3), (8, 5)]) == [
        Rule.CLEARANCE
    ]


def test_hoists_stop_only_at_stations_where_the_rail_says_so():
    line = replace(RAMPED, rails=(replace(RAIL, stop_at_stations=True),))
    assert rules(line, H1=[(0, 0), (9, 4)]) == rules(RAMPED, H1=[(0, 0), (9, 3)]) == []
    assert rules(line, H1=[(0, 0), (9, 3)]) == [Rule.STOP]
    assert line.usable_reach_mm == {"H1": (0, 8000), "H2": (4000, 12_000)}


FIXED = Line("fixed", (), STATIONS, (FixedTimeHoist("H1", 0, 5000), FixedTimeHoist("H2", 0, 5000)))


def test_a_station_recovers_between_two_loads():
    line, first = with_station(FIXED, "B", recovery_ms=10_000), carry("J", "A", "B", 0, 5)
    assert rules(line, first, carry("K", "C", "B", 10, 15)) == []
    assert rules(line, first, carry("K", "C", "B", 9, 14)) == [Rule.RECOVERY]


def test_no_job_enters_without_a_carrier():
    line, first = replace(FIXED, carriers=1), carry("J", "A", "B", 0, 5)
    assert rules(line, first, carry("K", "C", "D", 5, 10, "H2")) == []
    assert rules(line, first, carry("K", "C", "D", 4, 9, "H2")) == [Rule.CARRIERS]
    assert rules(line, replace(first, settled=1), carry("K", "C", "D", 4, 9, "H2", settled=1)) == []


def test_a_step_uses_only_its_own_stations():
    line, plan = with_station(FIXED, "C", process="B"), carry("J", "A", "B", 0, 5)
    for stations, expected in ((("B", "C"), []), (("C",), [Rule.ROUTE])):
        job = Job("J", (Step("A"), Step("B", stations=stations)))
        assert rules(line, replace(plan, job=job)) == expected
