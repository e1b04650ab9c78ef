from dataclasses import replace

from controller.model.job import Job, Step
from controller.model.line import FixedTimeHoist, Line, Station
from controller.model.plan import JobPlan, Visit
from controller.model.situation import Margins, Situation, Stand
from tests.support.disturbances import with_closed
from tests.support.small_line import LINE, at, booked, course, repaired, stay, stranded, with_station

OUT = stay("OUT", None)
LOAD = booked("A", 0, stay("ACID", 25, 20, 40), stay("RINSE", 43, 10, 30), OUT)


def unstarted(job_id, start_s, tank="ACID"):
    return booked(job_id, start_s, stay("IN", start_s), stay(tank, start_s + 30, 20, 40), OUT, settled=0)


def test_a_plan_that_still_holds_is_kept_as_the_same_objects():
    situation = at(10, LOAD, unstarted("B", 30), margins=Margins(2000, 500))
    assert repaired(LINE, situation).plan.jobs == situation.booked


def test_a_delay_moves_only_what_it_must():
    later = unstarted("B", 100)
    load, kept = repaired(LINE, at(28, LOAD, later)).plan.jobs
    assert course(load) == [("ACID", 29), ("RINSE", 43), ("OUT", 49)]
    assert kept is later


def test_a_move_comes_forward_when_its_load_went_in_early():
    plan = booked("A", 10, stay("ACID", 45, 20, 40), OUT)
    early = replace(plan, visits=(replace(plan.visits[0], enter_ms=2000), plan.visits[1]))
    assert course(repaired(LINE, at(10, early)).plan.jobs[0]) == [("ACID", 42), ("OUT", 49)]


def test_margins_come_back_where_there_is_room():
    (load,) = repaired(LINE, at(34, LOAD, margins=Margins(2000, 500))).plan.jobs
    assert course(load) == [("ACID", 35), ("RINSE", 50), ("OUT", 56)]


def test_a_margin_is_given_up_before_a_window():
    (load,) = repaired(LINE, at(39, LOAD, margins=Margins(2000, 500))).plan.jobs
    assert course(load) == [("ACID", 40), ("RINSE", 55), ("OUT", 61)]


def test_a_soak_deep_in_its_margin_is_retimed_and_then_left_alone():
    tight = booked("A", 0, stay("ACID", 20.5, 20, 40), OUT)
    situation = at(5, tight, margins=Margins(2000, 500))
    (load,) = repaired(LINE, situation).plan.jobs
    assert course(load) == [("ACID", 22), ("OUT", 29)]
    assert repaired(LINE, replace(situation, booked=(load,))).plan.jobs == (load,)


def test_unstarted_jobs_shift_in_their_order_and_keep_their_windows():
    result = repaired(LINE, at(100, unstarted("B", 10), unstarted("C", 60)))
    assert [course(plan) for plan in result.plan.jobs] == [
        [("IN", 100), ("ACID", 123), ("OUT", 130)],
        [("IN", 136), ("ACID", 159), ("OUT", 166)],
    ]


def test_a_delay_dies_out_in_a_long_backlog():
    backlog = [unstarted(f"J{number}", 50 * number) for number in range(1000)]
    result = repaired(LINE, at(60, *backlog))
    assert result.dropped == ()
    assert result.plan.jobs[0].start_ms == 60_000
    assert result.plan.jobs[10:] == tuple(backlog[10:])


def test_an_unstarted_job_goes_later_rather_than_harm_a_load():
    load = booked("A", 0, stay("ACID", 30, 30, 31), OUT)
    kept, late = repaired(LINE, at(26, load, unstarted("B", 20, "PLATE1"))).plan.jobs
    assert (kept, course(late)[0]) == (load, ("IN", 43))


def test_a_late_rack_takes_the_next_slot_and_the_order_of_loading_stays():
    load = booked("A", 0, stay("ACID", 30, 30, 31), OUT)
    late, behind = unstarted("B", 10, "PLATE1"), unstarted("C", 44, "PLATE2")
    late = replace(late, job=replace(late.job, earliest_ms=28_000))
    kept, first, second = repaired(LINE, at(5, load, late, behind)).plan.jobs
    assert (kept, course(first)[0], course(second)[0]) == (load, ("IN", 43), ("IN", 79))


def test_a_job_waits_for_the_carrier_of_a_load_that_is_late():
    plans = repaired(
        replace(LINE, carriers=1), at(40, LOAD, unstarted("B", 55), unstarted("C", 95))
    ).plan.jobs
    assert [(plan.start_ms, plan.end_ms) for plan in plans] == [
        (0, 60_000),
        (60_000, 96_000),
        (96_000, 132_000),
    ]


def test_a_dropped_job_passes_its_carrier_on():
    line = with_closed(replace(LINE, carriers=1), "PLATE1")
    result = repaired(
        line,
        at(
            0, booked("A", 0, stay("PLATE2", 60, 200), OUT), unstarted("B", 70, "PLATE1"), unstarted("C", 110)
        ),
    )
    assert (result.dropped, result.plan.jobs[1].start_ms) == (("B",), 204_000)


def test_a_soak_that_ends_on_a_signal_is_planned_for_its_expected_time():
    waiting = replace(LOAD.job.steps[0], until_done=True, expected_ms=35_000)
    load = replace(LOAD, job=replace(LOAD.job, steps=(waiting, *LOAD.job.steps[1:])))
    assert course(repaired(LINE, at(10, load)).plan.jobs[0]) == [("ACID", 35), ("RINSE", 48), ("OUT", 54)]


def test_after_an_outage_the_former_plans_are_resumed():
    former = booked("A", 0, stay("ACID", 25, 20), stay("PLATE2", 90, 50), OUT), unstarted("B", 40, "PLATE1")
    at_the_end = unstarted("B", 500, "PLATE1")
    situation = at(30, stranded(former[0]), at_the_end)
    load, job = repaired(LINE, situation, former={plan.job.id: plan for plan in former}).plan.jobs
    assert (load.visits[1].station, course(job)[0]) == ("PLATE2", ("IN", 40))


def test_an_unstarted_job_whose_tank_is_out_is_dropped():
    result = repaired(with_closed(LINE, "PLATE1"), at(0, unstarted("B", 10, "PLATE1"), unstarted("C", 90)))
    assert result.dropped == ("B",)


def test_a_move_keeps_clear_of_a_stand():
    situation = at(10, LOAD, stands=(Stand("H", 0, 15_000, 30_000),))
    assert course(repaired(LINE, situation).plan.jobs[0]) == [("ACID", 31), ("RINSE", 44), ("OUT", 50)]


def test_a_settled_move_holds_a_fixed_time_hoist():
    stations = tuple(Station(name, name) for name in "PQRS")
    line = Line("fixed", (), stations, (FixedTimeHoist("H", 1000, 2000),))

    def load(job_id, here, there, leave_ms, enter_ms, settled):
        visits = Visit(here, 0, leave_ms, "H"), Visit(there, enter_ms, enter_ms, None)
        return JobPlan(Job(job_id, (Step(here), Step(there))), visits, settled)

    slow, waiting = load("A", "P", "Q", 5000, 12_000, 2), load("B", "R", "S", 8000, 10_000, 1)
    kept, moved = repaired(line, Situation(6000, (slow, waiting))).plan.jobs
    assert (kept, course(moved)) == (slow, [("R", 13), ("S", 15)])


def test_a_stations_own_lift_drip_and_lower_times_count():
    line = with_station(with_station(LINE, "ACID", lift_ms=4000, drip_ms=5000), "RINSE", lower_ms=3000)
    (load,) = repaired(line, at(28, LOAD)).plan.jobs
    assert course(load) == [("ACID", 29), ("RINSE", 52), ("OUT", 58)]  # 29 + 4 + 5 + 1 + 3 + 10


def test_a_bath_recovers_before_the_next_load_is_lowered():
    _, second = repaired(
        with_station(LINE, "ACID", recovery_ms=50_000), at(10, LOAD, unstarted("B", 60))
    ).plan.jobs
    assert course(second)[0] == ("IN", 74)  # A is out at 26, and B starts to go down 2 s after it leaves.
