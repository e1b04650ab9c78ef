from dataclasses import replace

import numpy as np
import pytest

from controller.model.job import Step
from controller.model.line import RailedHoist
from controller.model.situation import Situation
from controller.model.units import NEVER_MS
from controller.scheduling.settings import Budget
from tests.support.disturbances import with_closed
from tests.support.small_line import LINE, at, booked, course, only, repaired, stay, stranded, with_station

OUT = stay("OUT", None)
IN_ACID = booked("A", 0, stay("ACID", 20, 20, 30, critical=True), stay("PLATE1", 84, 60, 70), OUT)
NO_PLATING = with_closed(with_closed(LINE, "PLATE1"), "PLATE2")


def stations(plan):
    return [visit.station for visit in plan.visits]


def test_a_load_goes_to_a_parallel_tank():
    (load,) = repaired(with_closed(LINE, "PLATE1"), at(10, IN_ACID)).plan.jobs
    assert course(load) == [("ACID", 20), ("PLATE2", 85), ("OUT", 89)]


def test_another_hoist_takes_over():
    line = replace(LINE, hoists=(replace(LINE.hoists[0], id="G"),))
    (load,) = repaired(line, Situation(10_000, (IN_ACID,))).plan.jobs
    assert [visit.hoist for visit in load.visits] == ["G", "G", None]


def test_the_critical_bath_is_emptied_first_and_the_rinse_last():
    in_rinse = booked("R", 0, stay("RINSE", 10, 10, 40), OUT)
    in_plating = booked("P", 0, stay("PLATE2", 20, 10, 40), OUT)
    in_acid = booked("A", 0, stay("ACID", 35, 10, 40, critical=True), stay("IN", None))
    plans = repaired(LINE, at(50, in_rinse, in_plating, in_acid)).plan.jobs
    assert [course(plan)[0] for plan in plans] == [("RINSE", 66), ("PLATE2", 58), ("ACID", 51)]


def test_a_load_waits_in_the_rinse_before_a_bath_that_it_could_not_leave_in_time():
    ahead = booked("B", 0, stay("PLATE1", 300, 300), OUT)
    steps = stay("RINSE", 20, 10, 30), stay("ACID", 43, 20, 30, critical=True), stay("PLATE1", 60, 10), OUT
    line = only("ACID", "RINSE", "PLATE1", "OUT")
    _, load = repaired(line, at(10, ahead, booked("A", 0, *steps))).plan.jobs
    assert stations(load) == ["RINSE", "ACID", "PLATE1", "OUT"]
    assert load.visits[1].leave_ms - load.visits[1].enter_ms <= 30_000


def test_a_load_that_is_held_up_in_a_critical_bath_takes_a_detour():
    ahead = booked("B", 0, stay("PLATE1", 300, 300), OUT)
    _, load = repaired(with_closed(LINE, "PLATE2"), at(10, ahead, IN_ACID)).plan.jobs
    assert stations(load) == ["ACID", "RINSE", "PLATE1", "OUT"]
    assert load.job.steps[1] == Step("RINSE", detour=True)
    assert 20_000 <= load.visits[0].leave_ms <= 30_000


def test_a_load_with_no_way_on_waits_in_a_rinse_rather_than_a_buffer():
    (load,) = repaired(NO_PLATING, at(10, IN_ACID)).plan.jobs
    assert course(load) == [("ACID", 20), ("RINSE", None)]
    assert [step.process for step in load.job.steps] == ["ACID", "RINSE", "PLATE", "OUT"]
    assert repaired(NO_PLATING, at(12, load)).plan.jobs == (load,)


def test_a_detour_that_is_no_longer_needed_is_taken_out():
    (sheltered,) = repaired(NO_PLATING, at(10, IN_ACID)).plan.jobs
    (load,) = repaired(LINE, at(12, sheltered)).plan.jobs
    assert (load.job, course(load)) == (IN_ACID.job, course(IN_ACID))


def test_a_load_with_no_way_on_keeps_out_of_a_rinse_that_another_needs():
    passing = booked("B", 0, stay("IN", 100, 100), stay("RINSE", 114, 10), OUT)
    load, other = repaired(NO_PLATING, at(10, IN_ACID, passing)).plan.jobs
    assert (course(load)[-1], course(other)) == (("SPARE", None), course(passing))


def test_a_load_with_no_way_on_does_not_leave_its_buffer_or_its_rinse():
    onward = stay("ACID", 43, 20, 30), stay("PLATE1", 60, 10), OUT
    loads = booked("A", 0, stay("IN", 20), *onward), booked("B", 0, stay("RINSE", 90, 10, 99), *onward)
    plans = repaired(NO_PLATING, at(10, *loads)).plan.jobs
    assert [course(plan) for plan in plans] == [[("IN", None)], [("RINSE", None)]]


def test_a_load_leaves_a_closed_tank_as_soon_as_its_shortest_soak_is_done():
    load = booked("A", 0, stay("PLATE1", 90, 60, 100), OUT)
    assert course(repaired(NO_PLATING, at(10, load)).plan.jobs[0]) == [("PLATE1", 60), ("OUT", 65)]


def test_a_load_waits_out_the_maintenance_of_its_next_tank_in_a_rinse():
    line = with_closed(only("ACID", "RINSE", "PLATE1", "OUT"), "PLATE1", (50_000, 900_000))
    (load,) = repaired(line, at(10, IN_ACID)).plan.jobs
    assert course(load) == [("ACID", 20), ("RINSE", 898), ("PLATE1", 961), ("OUT", 966)]


@pytest.mark.parametrize("budget", [Budget(), Budget(work=0), Budget(cancelled=lambda: True)])
def test_loads_that_wait_for_each_other_are_freed_by_one_detour(budget):
    one = stranded(booked("A", 0, stay("ACID", 1), stay("PLATE1", 9), OUT))
    other = stranded(booked("B", 0, stay("PLATE1", 1), stay("ACID", 9), OUT))
    plans = repaired(only("ACID", "PLATE1", "SPARE", "OUT"), at(10, one, other), budget=budget).plan.jobs
    assert all(plan.end_ms < NEVER_MS for plan in plans)
    assert sum(step.detour for plan in plans for step in plan.job.steps) == 1


def test_loads_are_not_led_into_a_deadlock_where_no_detour_could_free_them():
    line = replace(LINE, stations=tuple(replace(s, safe=False, buffer=False) for s in LINE.stations))
    one = stranded(booked("A", 0, stay("IN", 1), stay("ACID", 9, 50), stay("RINSE", 99, 50), OUT))
    other = stranded(booked("B", 0, stay("SPARE", 1), stay("RINSE", 9, 50), stay("ACID", 99, 50), OUT))
    assert repaired(line, at(10, one, other), budget=Budget(work=0)).plan.makespan_ms < NEVER_MS


def test_no_load_is_sheltered_where_it_could_never_be_fetched_from():
    left, right = (
        RailedHoist("H", "rail", 0, (0, 3000), 1000, 1000),
        RailedHoist("G", "rail", 6000, (3000, 6000), 1000, 1000),
    )
    sound = replace(only("IN", "PLATE1", "OUT"), hoists=(left, right))
    load = booked("A", 0, stay("PLATE1", 20, 20, 30, hoist="G"), OUT)
    situation = Situation(10_000, (load,), {"H": np.array([[10_000, 0]])})
    (waiting,) = repaired(replace(sound, hoists=(left,)), situation, sound_line=sound).plan.jobs
    assert course(waiting) == [("PLATE1", None)]


def test_a_rescue_repeats_exactly():
    tanks = "ACID", "RINSE", "PLATE1", "PLATE2", "SPARE"
    loads = [booked(tank, 0, stay(tank, 10 * turn, 5, 45), OUT) for turn, tank in enumerate(tanks, 1)]
    first, second = (repaired(LINE, at(44, *loads), budget=Budget(work=5)).plan for _ in range(2))
    assert [plan.visits for plan in first.jobs] == [plan.visits for plan in second.jobs]


def test_a_parallel_tank_has_its_own_lower_lift_and_drip_times():
    line = with_station(with_closed(LINE, "PLATE1"), "PLATE2", lower_ms=7000, lift_ms=3000, drip_ms=2000)
    (load,) = repaired(line, at(10, IN_ACID)).plan.jobs
    assert course(load) == [("ACID", 20), ("PLATE2", 91), ("OUT", 99)]


def test_a_load_keeps_to_the_stations_of_its_step():
    acid, plate, out = IN_ACID.job.steps
    load = replace(IN_ACID, job=replace(IN_ACID.job, steps=(acid, replace(plate, stations=("PLATE1",)), out)))
    (waiting,) = repaired(with_closed(LINE, "PLATE1"), at(10, load)).plan.jobs
    assert course(waiting) == [("ACID", 20), ("RINSE", None)]


def test_no_load_is_sheltered_where_a_person_has_to_work():
    (load,) = repaired(with_station(NO_PLATING, "RINSE", manual=True), at(10, IN_ACID)).plan.jobs
    assert course(load)[-1] == ("SPARE", None)


def test_a_rack_put_into_the_unload_station_makes_way_for_a_load_that_comes_back():
    line = with_station(only("IN", "ACID", "SPARE"), "IN", buffer=False, manual=True)
    rack = stranded(booked("A", 0, stay("IN", 1), stay("ACID", 9, 20, 30), stay("IN", None)))
    back = stranded(booked("B", 0, stay("ACID", 1, 20, 30), stay("IN", None)))
    assert repaired(line, at(10, rack, back)).plan.makespan_ms < NEVER_MS
