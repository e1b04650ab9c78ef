"""Plain insertion on small lines whose answers are worked by hand, and on random lines."""

from dataclasses import replace

import numpy as np
import pytest

from controller.model.job import Job, Step
from controller.model.line import FixedTimeHoist, Line, Rail, RailedHoist, Station
from controller.model.mistakes import InputError
from controller.model.plan import JobPlan, Visit
from controller.model.situation import Margins, Situation, Stand
from controller.model.units import NEVER_MS
from controller.scheduling.planner import explain_impossible, plan_jobs
from tests.support.planning import example, verified_plan
from tests.support.random_lines import random_fixed_line, random_jobs, random_railed_line

RAIL = Rail("r", 1_000_000, 1_000_000, 1000)
EPOCH_MS = 1_800_000_000_000


def railed_line(*reaches_m, **changes):
    """Tanks a, b and c stand 5 m apart. A move to the next takes 2 + 5 + 3 s."""
    stations = [Station(name, name, {"r": 5000 * place}) for place, name in enumerate("abc")]
    hoists = [
        RailedHoist(f"H{place + 1}", "r", 10_000 * place, (1000 * low, 1000 * high), 2000, 3000)
        for place, (low, high) in enumerate(reaches_m or [(0, 10)])
    ]
    stations = [replace(station, **changes.get(station.id, {})) for station in stations]
    return Line("line", (RAIL,), tuple(stations), tuple(hoists))


def fixed_line(*hoists):
    return Line("line", (), tuple(Station(name, name) for name in "abc"), hoists)


def job(name, processes, min_s=0, max_s=None, **terms):
    max_ms = NEVER_MS if max_s is None else 1000 * max_s
    return Job(name, tuple(Step(process, 1000 * min_s, max_ms) for process in processes), **terms)


def times_s(job_plan, zero_ms=0):
    return [((v.enter_ms - zero_ms) / 1000, (v.leave_ms - zero_ms) / 1000) for v in job_plan.visits]


def test_a_hand_over_waits_for_one_hoist_to_clear_the_tank():
    (plan,) = verified_plan(railed_line((0, 5), (5, 10)), [job("J", "abc")]).jobs
    assert times_s(plan) == [(0, 0), (10, 11), (21, 21)]
    assert [visit.hoist for visit in plan.visits] == ["H1", "H2", None]


def test_a_soak_too_short_for_a_hand_over_is_explained():
    index, cause = explain_impossible(railed_line((0, 5), (5, 10)), job("J", "abc", max_s=0))
    assert index == 1
    assert "out of 'b' within max_s (0 s)" in cause


def test_a_step_that_no_hoist_reaches_is_explained():
    assert explain_impossible(railed_line((0, 5)), job("J", "abc")) == (2, "no hoist reaches from 'b' to 'c'")


def test_a_window_too_short_for_a_soak_is_explained():
    index, cause = explain_impossible(railed_line(b={"free": ((0, 30_000),)}), job("J", "abc", 20))
    assert index == 1
    assert "no free window" in cause


def test_a_possible_job_needs_no_explanation():
    assert explain_impossible(railed_line(), job("J", "abc", 20)) is None


def test_jobs_with_no_place_are_reported_and_the_rest_are_planned():
    line = railed_line(b={"free": ((0, 60_000),)})
    jobs = [job("first", "ab", 20), job("unknown", "ax"), job("second", "ab", 20), job("other", "ac")]
    planned = plan_jobs(line, jobs, sequence=[each.id for each in jobs])
    assert [plan.job.id for plan in planned.plan.jobs] == ["first", "other"]
    assert planned.unplaced == {
        "unknown": "step 2: no tank for the process 'x' is available",
        "second": "the tanks and hoists that it needs have no free time left for it",
    }


def test_an_empty_batch_keeps_what_is_booked():
    booked = verified_plan(railed_line(), [job("J", "abc")]).jobs
    assert verified_plan(railed_line(), [], Situation(booked=booked), work=10, flexible=True).jobs == booked


def test_a_sequence_must_name_each_job_once():
    with pytest.raises(InputError, match="every job of the order exactly once"):
        plan_jobs(railed_line(), [job("J", "a"), job("K", "a")], sequence=["J", "J"])


def test_jobs_of_one_step_queue_for_their_tank():
    plan = verified_plan(railed_line(), [job("J", "a", 7), job("K", "a", 7)])
    assert list(map(times_s, plan.jobs)) == [[(0, 7)], [(7, 14)]]


def test_two_steps_of_one_process_may_use_one_tank():
    (plan,) = verified_plan(railed_line(), [job("J", "aab", 4)]).jobs
    assert times_s(plan) == [(0, 4), (9, 13), (23, 27)]


def test_moves_and_soaks_may_take_no_time():
    plan = verified_plan(
        fixed_line(FixedTimeHoist("H", 0, 0)), [job("J", "abc", 5, 5), job("K", "cba", 0, 0)]
    )
    assert list(map(times_s, plan.jobs)) == [[(0, 5), (5, 10), (10, 15)], [(0, 0)] * 3]


def test_a_fixed_time_hoist_needs_its_approach_between_a_jobs_own_moves():
    (plan,) = verified_plan(fixed_line(FixedTimeHoist("H", 4000, 1000)), [job("J", "abc")]).jobs
    assert times_s(plan)[1:] == [(5, 9), (10, 10)]


def test_hoists_take_turns_when_one_cannot_be_back_in_time():
    def line(count):
        return fixed_line(*(FixedTimeHoist(f"H{number}", 2000, 1000) for number in range(count)))

    hurried = job("J", "abcabc", max_s=0)
    hoists = [visit.hoist for visit in verified_plan(line(3), [hurried]).jobs[0].visits]
    assert len(set(hoists[:3])) == len(set(hoists[2:5])) == 3
    assert explain_impossible(line(2), hurried) is not None


def test_an_earlier_soak_is_stretched_for_a_hoist_that_has_to_come_round():
    """The load leaves the long rail at b and meets it again at c, 99 m on, where it may not wait."""
    stations = (
        Station("a", "a", {"r": 0}),
        Station("b", "b", {"r": 1000, "short": 0}),
        Station("c", "c", {"r": 100_000, "short": 1000}),
        Station("d", "d", {"r": 101_000}),
        Station("x", "x", {"short": 500}),
    )
    hoists = (RailedHoist("L", "r", 0, (0, 101_000), 0, 0), RailedHoist("S", "short", 0, (0, 1000), 0, 0))
    line = Line("line", (RAIL, replace(RAIL, id="short")), stations, hoists)
    steps = (Step("a"), Step("b", 0, 60_000), Step("x", 0, 60_000), Step("c", 0, 0), Step("d"))
    assert verified_plan(line, [Job("J", steps)]).makespan_ms >= 101_000


def test_a_load_waits_in_a_buffer_for_a_tank_that_opens_much_later():
    month_ms = 30 * 86_400_000
    line = railed_line(a={"free": ((0, 9000),)}, b={"buffer": True}, c={"free": ((month_ms, NEVER_MS),)})
    assert verified_plan(line, [job("J", "abc")]).makespan_ms == month_ms + 3000


def test_nothing_starts_before_the_situation_or_its_earliest_time():
    jobs = [job("J", "a", 5), job("K", "b", 5, earliest_ms=EPOCH_MS + 60_000)]
    plan = verified_plan(railed_line(), jobs, Situation(EPOCH_MS))
    assert [times_s(each, EPOCH_MS) for each in plan.jobs] == [[(0, 5)], [(60, 65)]]


def test_a_hoist_finishes_its_committed_path_first():
    situation = Situation(committed={"H1": np.array([[0, 0], [20_000, 8000]])})
    assert times_s(verified_plan(railed_line(), [job("J", "ab")], situation).jobs[0]) == [(28, 28), (38, 38)]


def test_a_standing_hoist_blocks_its_neighbour():
    line, situation = railed_line((0, 9), (6, 10)), Situation(stands=(Stand("H2", 6000, 4000, 90_000),))
    assert verified_plan(line, [job("J", "ab")], situation).makespan_ms == 10_000
    line, situation = railed_line((0, 9), (1, 10)), Situation(stands=(Stand("H2", 5000, 5000, 90_000),))
    assert verified_plan(line, [job("J", "ab")], situation).makespan_ms == 94_000


def test_a_load_with_no_way_on_holds_its_tank_for_good():
    stuck = JobPlan(job("stuck", "bc"), (Visit("b", 0, NEVER_MS, None),), settled=1)
    planned = plan_jobs(railed_line(), [job("J", "ab"), job("K", "ac")], Situation(booked=(stuck,)))
    assert list(planned.unplaced) == ["J"]
    assert planned.plan.jobs[0] is stuck


def test_margins_keep_soaks_off_their_limits_and_loads_apart():
    plan = verified_plan(
        railed_line(), [job(name, "a", 20, 60) for name in "JK"], Situation(margins=Margins(2000, 500))
    )
    assert list(map(times_s, plan.jobs)) == [[(0, 22)], [(22.5, 44.5)]]


def test_margins_are_dropped_only_for_the_job_that_cannot_keep_them():
    line, situation = railed_line(a={"free": ((0, 21_000),)}), Situation(margins=Margins(2000, 500))
    plan = verified_plan(line, [job("J", "a", 20, 60), job("K", "b", 20, 60)], situation)
    assert list(map(times_s, plan.jobs)) == [[(0, 20)], [(0, 22)]]


def test_earliest_insertion_gives_the_known_figure_for_phillips_unger():
    assert verified_plan(*example("phillips-unger-1", "phillips-unger-20")).makespan_ms == 15_987_000


def test_a_large_batch_on_one_rail_does_not_hold_up_another_route():
    line = replace(railed_line(), stations=(*railed_line().stations, Station("d", "d", {"r": 0})))
    plan = verified_plan(
        line, [*(job(f"J{number}", "ab", number) for number in range(120)), job("K", "d", 5)]
    )
    assert times_s(plan.jobs[-1]) == [(0, 5)]


def test_lines_that_mix_both_kinds_of_hoist():
    used = set()
    for seed in range(40):
        line = random_railed_line(seed)
        line = replace(line, hoists=(*line.hoists, FixedTimeHoist("F", 1400, 15_000)))
        plan = verified_plan(line, random_jobs(line, seed))
        used |= {visit.hoist == "F" for job_plan in plan.jobs for visit in job_plan.visits[:-1]}
    assert used == {True, False}


@pytest.mark.parametrize("hoists", [1, 2, 3, 4])
def test_random_railed_lines(hoists):
    for seed in range(25):
        line = random_railed_line(seed, hoists=hoists)
        assert len(verified_plan(line, random_jobs(line, seed, 8)).jobs) == 8


def test_random_lines_with_unlike_fixed_time_hoists():
    for seed in range(60):
        line = random_fixed_line(seed, like_hoists=False)
        assert len(verified_plan(line, random_jobs(line, seed, 8)).jobs) == 8
