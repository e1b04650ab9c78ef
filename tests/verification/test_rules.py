"""Each test breaks one rule in a small plan that was worked by hand."""

from dataclasses import replace

import numpy as np
import pytest

from controller.model.job import Job, Step
from controller.model.line import FixedTimeHoist, Line, Rail, RailedHoist, Station
from controller.model.plan import JobPlan, Plan, Visit
from controller.model.situation import Situation, Stand
from controller.model.units import NEVER_MS
from controller.verification import Rule, verify

STATIONS = (
    Station("IN", "load", {"r": 0}, buffer=True),
    Station("T", "etch", {"r": 2000}),
    Station("OUT", "unload", {"r": 4000}, buffer=True),
)
RAILED = Line(
    "railed",
    (Rail("r", 2_000_000, 1_000_000, 1000),),
    STATIONS,
    (
        RailedHoist("H1", "r", 0, (0, 5000), 1000, 1000),
        RailedHoist("H2", "r", 6000, (1000, 8000), 1000, 1000),
    ),
)
FIXED = Line("fixed", (), STATIONS, (FixedTimeHoist("H1", 1000, 4000), FixedTimeHoist("H2", 1000, 4000)))
STEPS = (Step("load"), Step("etch", 10_000, 20_000, drip_ms=1000), Step("unload"))
H1_PATH = [(0, 0), (2, 0), (4, 2), (17, 2), (19, 4), (20, 4)]


def job_plan(job_id="A", at_s=0, soak_s=10, hoist="H1", settled=0):
    """Leaves IN at 1, soaks in T from 5 to 15, and reaches OUT at 20."""
    times = [(0, 1), (5, 5 + soak_s), (10 + soak_s, 10 + soak_s)]
    visits = [
        Visit(station.id, round((at_s + enter) * 1000), round((at_s + leave) * 1000), carrier)
        for station, (enter, leave), carrier in zip(STATIONS, times, (hoist, hoist, None), strict=True)
    ]
    return JobPlan(Job(job_id, STEPS), tuple(visits), settled)


def edited(plan, index, **changes):
    visits = list(plan.visits)
    visits[index] = replace(visits[index], **changes)
    return replace(plan, visits=tuple(visits))


def with_equipment(line, item_id, **changes):
    def change(items):
        return tuple(replace(item, **changes) if item.id == item_id else item for item in items)

    return replace(line, stations=change(line.stations), hoists=change(line.hoists))


def path(points):
    return np.rint(np.array(points) * 1000).astype(np.int64)


def judge(line, *plans, situation=None, h1=H1_PATH, h2=((0, 6),), **options):
    paths = {"H1": path(h1), "H2": path(h2)} if line.rails else {}
    found = verify(line, [p.job for p in plans], Plan(plans, paths), situation or Situation(), **options)
    return [(v.rule, v.job_id, v.equipment, v.time_ms) for v in found]


@pytest.mark.parametrize("line", [RAILED, FIXED])
def test_the_sound_plan_passes(line):
    assert judge(line, job_plan()) == []


def test_jobs_missing_doubled_or_not_ordered():
    a, b, c = (job_plan(name, at_s) for name, at_s in (("A", 0), ("B", 100), ("C", 200)))
    found = verify(FIXED, [a.job, b.job], Plan((a, job_plan("A", 50), c)))
    assert [str(violation) for violation in found] == [
        "rule order, job B: is in the order but missing from the plan",
        "rule order, job A: is in the plan 2 times",
        "rule order, job C: is in the plan but not in the order",
    ]


def test_a_plan_cannot_bring_its_own_easier_steps():
    plan = job_plan()
    ordered = replace(plan.job, steps=(STEPS[0], Step("etch", 15_000), STEPS[2]))
    assert [v.rule for v in verify(FIXED, [ordered], Plan((plan,)))] == [Rule.ORDER]


@pytest.mark.parametrize("kept", [0, 2])
def test_a_step_is_left_out(kept):
    plan = job_plan()
    assert [found[0] for found in judge(FIXED, replace(plan, visits=plan.visits[:kept]))] == [Rule.ROUTE]


@pytest.mark.parametrize("station", ["OUT", "NOWHERE"])
def test_the_station_lacks_the_process(station):
    assert judge(FIXED, edited(job_plan(), 1, station=station)) == [(Rule.ROUTE, "A", station, 5000)]


@pytest.mark.parametrize(("soak_s", "sound"), [(9.999, False), (10, True), (20, True), (20.001, False)])
def test_soak_window(soak_s, sound):
    assert judge(FIXED, job_plan(soak_s=soak_s)) == ([] if sound else [(Rule.SOAK, "A", "T", 5000)])


@pytest.mark.parametrize(("index", "hoist"), [(0, None), (0, "H9"), (2, "H1")])
def test_one_known_hoist_between_steps_and_none_at_the_end(index, hoist):
    assert [found[0] for found in judge(FIXED, edited(job_plan(), index, hoist=hoist))] == [Rule.CARRY]


@pytest.mark.parametrize(("line", "rule"), [(RAILED, Rule.RAILED_MOVE), (FIXED, Rule.FIXED_MOVE)])
@pytest.mark.parametrize("enter_ms", [19_999, 20_001])
def test_a_move_takes_exactly_its_time(line, rule, enter_ms):
    plan = edited(job_plan(), 2, enter_ms=enter_ms, leave_ms=enter_ms)
    assert judge(line, plan) == [(rule, "A", "H1", 15_000)]


@pytest.mark.parametrize(
    ("h1", "time_ms"),
    [
        ([(0, 0), (2, 0), (4, 2), (16, 2), (19, 4)], 15_000),  # No drip.
        ([(0, 0), (2, 0), (3, 2), (17, 2), (19, 4)], 2000),  # At the empty speed.
        ([(0, 0), (2, 0), (4, 2), (17, 2), (19, 4), (19.5, 4.001), (20, 4)], 19_000),  # Moves while lowering.
    ],
)
def test_the_path_follows_the_loaded_moves(h1, time_ms):
    assert judge(RAILED, job_plan(), h1=h1) == [(Rule.RAILED_MOVE, "A", "H1", time_ms)]


def test_the_approach_holds_a_fixed_time_hoist():
    line = with_equipment(FIXED, "T", buffer=True)
    assert judge(line, job_plan(), job_plan("B", 6, soak_s=20)) == []
    found = judge(line, job_plan(), job_plan("B", 4.999, soak_s=20))
    assert found == [(Rule.ONE_MOVE, "B", "H1", 4999)]


def test_a_railed_hoist_cannot_carry_two_loads_even_on_one_path():
    found = judge(with_equipment(RAILED, "T", buffer=True), job_plan(), job_plan("B"))
    assert found == [(Rule.ONE_MOVE, "B", "H1", 1000), (Rule.ONE_MOVE, "B", "H1", 15_000)]


@pytest.mark.parametrize(
    ("h2", "expected"),
    [
        ([(0, 7)], (Rule.HOME, None, "H2", 0)),
        ([(-1, 6), (1, 7)], (Rule.HOME, None, "H2", 0)),
        ([(0, 6), (9, 8.001)], (Rule.REACH, None, "H2", 9000)),
        ([(0, 6), (0.999, 8)], (Rule.SPEED, None, "H2", 0)),
        ([(0, 6), (5, 6), (5, 7)], (Rule.SPEED, None, "H2", 5000)),
        ([(0, 6), (5, 6), (4, 6)], (Rule.PATH, None, "H2", 5000)),
        ([(0, 6), (1, 4.999)], (Rule.CLEARANCE, "A", "H1", 19_000)),
        ([(0, 6), (10, 2.5), (14, 6)], (Rule.CLEARANCE, "A", "H1", 10_000)),
        ([(0, 6), (30, 6), (40, 3)], (Rule.CLEARANCE, None, "H1", 40_000)),
    ],
)
def test_an_empty_hoist_breaks_a_path_rule(h2, expected):
    assert judge(RAILED, job_plan(), h2=h2) == [expected]


def test_clearance_is_exact_between_millimetres():
    def giving_way(arrive_s):
        return judge(RAILED, job_plan(), h2=[(0, 6), (10, 4), (16, 4), (arrive_s, 5)])

    assert giving_way(19) == []
    assert giving_way(19.001) == [(Rule.CLEARANCE, "A", "H1", 19_000)]


def test_a_station_out_of_reach():
    found = judge(with_equipment(RAILED, "H1", reach_mm=(0, 3999)), job_plan())
    assert found == [(Rule.REACH, "A", "H1", 15_000), (Rule.REACH, "A", "H1", 19_000)]


def test_a_working_hoist_needs_a_path_but_an_idle_one_stays_at_home():
    plan = job_plan()
    assert [(v.rule, v.equipment) for v in verify(RAILED, [plan.job], Plan((plan,)))] == [(Rule.PATH, "H1")]
    crowded = with_equipment(RAILED, "H2", home_mm=4500)
    found = verify(crowded, [plan.job], Plan((plan,), {"H1": path(H1_PATH)}))
    assert [v.rule for v in found] == [Rule.CLEARANCE]


def test_rounding_is_forgiven_once_and_not_for_each_leg():
    assert judge(RAILED, job_plan(), h2=[(0, 6), (0.999, 8)], rounded_paths=True) == []
    creeping = [(ms / 1000, 6 + 0.003 * ms) for ms in range(20)]
    assert {found[0] for found in judge(RAILED, job_plan(), h2=creeping, rounded_paths=True)} == {Rule.SPEED}


def test_a_tank_holds_one_load_and_uses_may_touch():
    assert judge(FIXED, job_plan(), job_plan("B", 10, hoist="H2")) == []
    assert judge(FIXED, job_plan(), job_plan("B", 9.999, hoist="H2")) == [(Rule.ONE_LOAD, "B", "T", 14_999)]


@pytest.mark.parametrize(
    ("line", "item", "start_ms", "end_ms"),
    [
        (RAILED, "T", 4000, 17_000),
        (RAILED, "H1", 1000, 20_000),
        (FIXED, "T", 5000, 15_000),
        (FIXED, "IN", 0, 1000),
    ],
)
def test_each_use_lies_in_one_free_window(line, item, start_ms, end_ms):
    def rules(*free):
        return [(found[0], found[2]) for found in judge(with_equipment(line, item, free=free), job_plan())]

    assert rules((start_ms, end_ms)) == []
    for free in (
        [(start_ms + 1, end_ms)],
        [(start_ms, end_ms - 1)],
        [(0, start_ms + 1), (start_ms + 1, end_ms)],
    ):
        assert rules(*free) == [(Rule.FREE_WINDOW, item)]


def test_earliest_start_and_the_start_of_the_plan():
    plan = job_plan()
    assert judge(FIXED, replace(plan, job=replace(plan.job, earliest_ms=1))) == [(Rule.START, "A", "IN", 0)]
    found = judge(FIXED, plan, situation=Situation(start_ms=1))
    assert found == [(Rule.START, "A", "IN", 0), (Rule.START, "A", "H1", 0)]


def test_settled_visits_are_facts_but_still_fill_their_tank():
    facts = job_plan(soak_s=30, settled=3), job_plan("B", 2, soak_s=1, settled=3)
    assert judge(FIXED, *facts) == []
    assert judge(FIXED, *facts, job_plan("C", 15, hoist="H2")) == [(Rule.ONE_LOAD, "C", "T", 20_000)]


def test_settled_facts_cannot_be_changed_or_claimed():
    situation = Situation(booked=(job_plan(settled=2),))
    assert judge(FIXED, job_plan(soak_s=12, settled=2), situation=situation) == []
    for plan in (job_plan(at_s=1, settled=2), job_plan(settled=3)):
        assert judge(FIXED, plan, situation=situation) == [(Rule.FACTS, "A", None, None)]


def test_only_a_load_in_the_line_may_overstay():
    overstay = [(Rule.SOAK, "A", "T", 5000)]
    assert judge(FIXED, job_plan(soak_s=30, settled=2)) == overstay
    assert (
        judge(with_equipment(FIXED, "T", free=()), job_plan(soak_s=30, settled=2), overstays_allowed=True)
        == []
    )
    assert judge(FIXED, job_plan(soak_s=30), overstays_allowed=True) == overstay


def test_a_stranded_load_fills_its_tank_for_good():
    plan = edited(job_plan(settled=2), 1, leave_ms=NEVER_MS, hoist=None)
    stranded = replace(plan, visits=plan.visits[:2])
    assert judge(FIXED, stranded) == []
    assert judge(FIXED, stranded, job_plan("B", 1000)) == [(Rule.ONE_LOAD, "B", "T", 1_005_000)]


def test_committed_paths_are_kept_and_not_judged():
    wild = [(0, 6), (0.1, 9), (0.2, 0.5), (0.3, 7), (0.5, 7)]
    situation = Situation(committed={"H1": path([(0, 0), (0.5, 0)]), "H2": path(wild)})
    assert judge(RAILED, job_plan(), situation=situation, h2=wild) == []
    assert judge(RAILED, job_plan(), situation=situation, h2=[(0, 7)]) == [(Rule.FACTS, None, "H2", 0)]
    busy = Situation(committed={"H1": path([(0, 0), (1.5, 0)])})
    assert judge(RAILED, job_plan(), situation=busy) == [(Rule.ONE_MOVE, "A", "H1", 1000)]


def test_a_stand_is_kept():
    situation = Situation(stands=(Stand("H2", 6000, 5000, NEVER_MS),))
    assert judge(RAILED, job_plan(), situation=situation, h2=[(0, 6), (1, 7), (5, 6)]) == []
    found = judge(RAILED, job_plan(), situation=situation, h2=[(0, 6), (50, 6), (51, 7), (52, 6)])
    assert found == [(Rule.STAND, None, "H2", 5000)]


def test_unchanged_jobs_are_still_judged_against_changed_ones():
    found = judge(FIXED, job_plan(), job_plan("B", 5, hoist="H2"), changed=["A"])
    assert found == [(Rule.ONE_LOAD, "B", "T", 10_000)]


def test_times_since_the_epoch_do_not_overflow():
    now_s = 1_800_000_000
    h1 = [(0, 0), *((now_s + time_s, position_m) for time_s, position_m in H1_PATH)]
    assert judge(RAILED, job_plan(at_s=now_s), h1=h1, situation=Situation(start_ms=now_s * 1000)) == []


def test_a_violation_reads_as_a_sentence():
    plan = job_plan(soak_s=9.5)
    assert [str(violation) for violation in verify(FIXED, [plan.job], Plan((plan,)))] == [
        "rule 1 (soak), job A, T, at 5 s: step 2 soaks for 9.5 s, under its minimum of 10 s"
    ]


@pytest.mark.parametrize("key", ["lift_ms", "lower_ms", "drip_ms"])
def test_a_stations_own_times_are_judged(key):
    plan = Plan((job_plan(),), {"H1": path(H1_PATH)})
    jobs = [plan.jobs[0].job]
    assert verify(with_equipment(RAILED, "T", **{key: 1000}), jobs, plan) == []
    found = verify(with_equipment(RAILED, "T", **{key: 1001}), jobs, plan)
    assert {violation.rule for violation in found} == {Rule.RAILED_MOVE}
