"""Rails whose hoists go in whole runs: cases worked by hand, and drives anywhere in their envelopes."""

import random
from dataclasses import replace
from itertools import pairwise

import pytest

from controller.model.job import Job, Step
from controller.model.line import Line, Rail, RailedHoist, Station
from controller.model.physics import move_phases
from controller.model.plan import JobPlan, Plan, Visit
from controller.model.situation import Margins, Situation, Stand
from controller.scheduling.motion.paths import NoPaths, derive_paths
from controller.scheduling.tables.line_tables import numbering_of
from controller.verification import verify
from tests.support.drives import check_packed_line
from tests.support.planning import gap_between

# A metre a second, a metre and a half of clearance, a station every two metres, and two seconds lost a run.
LINE = Line(
    "test",
    (Rail("rail", 1_000_000, 1_000_000, 1500, settle_ms=2000),),
    tuple(Station(f"T{metre}", "any", {"rail": 1000 * metre}, buffer=True) for metre in range(0, 13, 2)),
    tuple(RailedHoist(name, "rail", mm, (0, 12_000), 5000, 5000) for name, mm in (("A", 0), ("B", 4000))),
)
STOPPING = replace(LINE, rails=(replace(LINE.rails[0], stop_at_stations=True),))
PAD_MS = 2004  # With room for rounding.


def move(hoist, source, target, start_s):
    phases = move_phases(LINE, LINE.hoist[hoist], LINE.station[source], LINE.station[target], 0)
    start_ms, end_ms = 1000 * start_s, 1000 * start_s + phases.duration_ms
    visits = Visit(source, start_ms, start_ms, hoist), Visit(target, end_ms, end_ms, None)
    return JobPlan(Job(f"{hoist}-{start_s}", (Step("any"), Step("any"))), visits)


def runs(line, plans, hoist, situation=None):
    """The hoist's verified runs, as (start_s, from_m, end_s, to_m)."""
    situation = situation or Situation()
    paths = derive_paths(line, plans, situation)
    assert verify(line, [plan.job for plan in plans], Plan(tuple(plans), paths), situation) == []
    path = (paths[hoist] / 1000).round(1).tolist()
    return [(*a, *b) for a, b in pairwise(path) if a[1] != b[1]]


def test_one_hoist_needs_the_whole_empty_run_between_its_moves():
    assert gap_between(numbering_of(LINE), ("A", "T0", "T2"), ("A", "T6", "T8")) == (-24_000, 20_000)


def test_a_hand_over_takes_the_clearance_and_the_lost_time_of_both_hoists():
    _, high_ms = gap_between(numbering_of(LINE), ("A", "T0", "T4"), ("B", "T4", "T8"))
    assert high_ms == 16_000 + 1500 + 2 * PAD_MS


def test_a_hoist_fetches_its_load_in_one_run_and_a_margin_early():
    situation = Situation(margins=Margins(move_ms=500))
    assert runs(LINE, [move("A", "T2", "T2", 100)], "A", situation) == [(95.5, 0, 99.5, 2)]


def test_a_hoist_gives_way_once_and_before_its_neighbour_can_be_there():
    # A may leave 2 m at 35 s and be at 2.5 m half a second later. B may lose 2 s before it gets going.
    plans = [move("A", "T2", "T6", 30), move("A", "T6", "T8", 60)]
    assert runs(LINE, plans, "B") == [(33.5, 4, 41, 9.5)]


def test_a_hoist_that_stops_only_at_stations_gives_way_to_the_next_one():
    assert runs(STOPPING, [move("A", "T2", "T6", 30)], "B") == [(33.5, 4, 39.5, 8)]


def test_a_hoist_makes_room_for_a_stand():
    situation = Situation(stands=(Stand("A", 6000, 30_000, 60_000),))
    assert [run[1::2] for run in runs(STOPPING, [], "B", situation)] == [(4, 8)]


def test_a_move_with_no_time_for_the_ramps_is_refused():
    with pytest.raises(NoPaths, match="A has no clear way on from 0 mm at 0 ms"):
        derive_paths(LINE, [move("A", "T2", "T2", 3)])


@pytest.mark.parametrize(
    "keys",
    [
        ("ramps",),
        ("ramps", "measured_runs"),
        ("stop_at_stations",),
        ("station_times", "ramps", "stop_at_stations"),
    ],
    ids="+".join,
)
def test_hoists_keep_their_clearance_whatever_their_drives_do(keys):
    spare_mm = [check_packed_line(seed, keys, random.Random(seed)) for seed in range(25)]
    assert -0.01 < min(spare_mm) < 10  # The drives do come as close as they may.
