import random
from dataclasses import replace

import numpy as np
import pytest

from controller.model.job import Job, Step
from controller.model.line import Line, Rail, RailedHoist, Station
from controller.model.physics import travel_ms
from controller.model.plan import JobPlan, Plan, Visit
from controller.model.situation import Margins, Situation, Stand
from controller.model.units import NEVER_MS
from controller.scheduling.motion.paths import NoPaths, derive_paths
from controller.verification import verify
from tests.support.random_lines import line_of_buffers, packed_moves

# A metre a second, a metre of clearance, and a station at every metre.
LINE = Line(
    "test",
    (Rail("rail", 1_000_000, 1_000_000, 1000),),
    tuple(Station(f"T{metre}", "any", {"rail": 1000 * metre}, buffer=True) for metre in range(11)),
    (
        RailedHoist("A", "rail", 0, (0, 10_000), 2000, 2000),
        RailedHoist("B", "rail", 4000, (0, 10_000), 2000, 2000),
    ),
)


def move(hoist, from_m, to_m, start_s):
    end_ms = 1000 * (start_s + 4 + abs(to_m - from_m))
    visits = (
        Visit(f"T{from_m}", 1000 * start_s, 1000 * start_s, hoist),
        Visit(f"T{to_m}", end_ms, end_ms, None),
    )
    return JobPlan(Job(f"{hoist}-{start_s}", (Step("any"), Step("any"))), visits)


def runs(path):
    """The sloped segments, as (start_s, from_m, to_m)."""
    return [(a[0], a[1], b[1]) for a, b in zip(path / 1000, path[1:] / 1000, strict=False) if a[1] != b[1]]


def test_a_hoist_with_nothing_to_do_stays_at_home():
    paths = derive_paths(LINE, [], Situation(start_ms=7000))
    assert {hoist: path.tolist() for hoist, path in paths.items()} == {"A": [[7000, 0]], "B": [[7000, 4000]]}


def test_a_hoist_fetches_its_load_just_in_time():
    path = derive_paths(LINE, [move("A", 2, 1, 100)])["A"]
    assert (path / 1000).tolist() == [[0, 0], [98, 0], [100, 2], [102, 2], [103, 1], [105, 1]]


def test_a_hoist_arrives_one_margin_early():
    paths = derive_paths(LINE, [move("A", 2, 1, 100)], Situation(margins=Margins(move_ms=500)))
    assert runs(paths["A"])[0] == (97.5, 0, 2)


def test_an_idle_hoist_gives_way_once_for_several_moves():
    paths = derive_paths(LINE, [move("A", 0, 5, 10), move("A", 5, 6, 50), move("A", 6, 8, 90)])
    assert runs(paths["B"]) == [(15, 4, 9)]


def test_a_hoist_that_gives_way_goes_on_to_its_next_move_unless_that_is_far_off():
    assert runs(derive_paths(LINE, [move("A", 0, 5, 10), move("B", 9, 9, 100)])["B"]) == [(15, 4, 9)]
    paths = derive_paths(LINE, [move("A", 0, 5, 10), move("B", 9, 9, 7200)])
    assert runs(paths["B"]) == [(15, 4, 6), (7197, 6, 9)]


def test_a_hoist_gives_way_at_full_speed_to_a_slow_load():
    line = replace(LINE, rails=(Rail("rail", 2_000_000, 1_000_000, 1000),))
    assert derive_paths(line, [move("A", 0, 7, 10)])["B"].tolist() == [
        [0, 4000],
        [15_000, 4000],
        [17_000, 8000],
    ]


def test_a_hoist_between_two_others_stops_on_the_way_and_does_not_creep():
    line = replace(LINE, hoists=(*LINE.hoists, RailedHoist("C", "rail", 7000, (0, 10_000), 2000, 2000)))
    paths = derive_paths(line, [move("A", 4, 4, 40), move("C", 7, 7, 50), move("B", 9, 9, 70)])
    assert runs(paths["B"]) == [(39, 4, 6), (67, 6, 9)]


def test_committed_rows_are_kept_and_their_conflicts_ignored():
    committed = {"A": np.array([[0, 3500], [2000, 1500]]), "B": np.array([[0, 4000], [2000, 4000]])}
    paths = derive_paths(LINE, [move("A", 0, 1, 10)], Situation(2000, committed=committed))
    assert paths["A"][:4].tolist() == [[0, 3500], [2000, 1500], [8500, 1500], [10_000, 0]]
    assert paths["B"].tolist() == committed["B"].tolist()


@pytest.mark.parametrize("end_ms", [60_000, NEVER_MS])
def test_a_hoist_goes_to_its_stand_and_its_neighbour_makes_room(end_ms):
    situation = Situation(stands=(Stand("A", 6000, 20_000, end_ms),))
    paths = derive_paths(LINE, [], situation)
    assert (runs(paths["A"]), runs(paths["B"])) == ([(14, 0, 6)], [(17, 4, 7)])
    assert verify(LINE, [], Plan((), paths), situation) == []


@pytest.mark.parametrize(
    ("moves", "cause"),
    [
        ([move("A", 3, 1, 2)], "A cannot be at 3000 mm by 2000 ms"),
        ([move("A", 0, 1, 10), move("A", 1, 2, 12)], "A is still busy at 12000 ms"),
        ([move("A", 5, 5, 20), move("B", 5, 5, 21)], "cannot be at|too close"),
        ([move("A", 9, 10, 20)], "leave its reach"),
    ],
)
def test_impossible_moves_are_refused(moves, cause):
    with pytest.raises(NoPaths, match=cause):
        derive_paths(LINE, moves)


@pytest.mark.parametrize(("planned_margin_ms", "wanted_margin_ms"), [(0, 0), (0, 500), (500, 500)])
def test_paths_exist_whenever_the_gaps_hold(planned_margin_ms, wanted_margin_ms):
    situation = Situation(margins=Margins(move_ms=wanted_margin_ms))
    for seed in range(100):
        line = line_of_buffers(seed)
        plans = tuple(packed_moves(line, random.Random(seed), planned_margin_ms))
        plan = Plan(plans, derive_paths(line, plans, situation))
        assert verify(line, [p.job for p in plans], plan, situation) == [], seed


def test_two_hoists_run_at_full_speed_and_stay_clear_when_either_is_a_margin_late():
    for seed in range(60):
        line = line_of_buffers(seed, hoists=2)
        rail = replace(line.rails[0], loaded_speed_um_s=line.rails[0].speed_um_s)
        line = replace(line, rails=(rail,))
        plans = tuple(packed_moves(line, random.Random(seed), 500))
        low, high = derive_paths(line, plans, Situation(margins=Margins(move_ms=500))).values()
        for span_ms, length_mm in [*np.diff(low, axis=0), *np.diff(high, axis=0)]:
            assert length_mm == 0 or span_ms == travel_ms(length_mm, rail.speed_um_s), seed
        for late_ms in (-495, 495):
            times_ms = np.concatenate([low[:, 0], high[:, 0] - late_ms])
            gap_mm = np.interp(times_ms + late_ms, *high.T) - np.interp(times_ms, *low.T)
            assert gap_mm.min() > rail.clearance_mm - 0.01, seed
