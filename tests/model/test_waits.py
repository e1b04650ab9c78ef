from dataclasses import replace

from controller.model.job import Job, Step
from controller.model.line import FixedTimeHoist, Line, Station
from controller.model.utilisation import utilisation
from controller.model.waits import why_waiting
from controller.scheduling.planner import explain_impossible, plan_jobs
from tests.support.planning import verified_plan

LINE = Line("line", (), (Station("A1", "etch"), Station("A2", "etch")), (FixedTimeHoist("H", 0, 1000),))


def planned(line, **terms):
    """Three ten-second jobs: their starts, what they wait for, and the bottleneck."""
    plan = verified_plan(line, [Job(name, (Step("etch", 10_000, **terms),)) for name in "XYZ"])
    busy = utilisation(line, plan.jobs, plan.paths, 0, plan.makespan_ms)
    return [p.start_ms / 1000 for p in plan.jobs], why_waiting(line, plan.jobs), str(busy.bottleneck)


def test_a_plain_queue_needs_no_explanation():
    assert planned(LINE) == ([0, 0, 10], {}, "process etch (2 tanks), busy 75%")


def test_jobs_wait_for_a_carrier():
    waits = dict.fromkeys("YZ", "a carrier (the line has 1)")
    assert planned(replace(LINE, carriers=1)) == ([0, 10, 20], waits, "carriers (1), busy 100%")


def test_a_job_waits_for_a_station_to_recover():
    line = replace(LINE, stations=(Station("A1", "etch", recovery_ms=10_000),))
    bottleneck = "process etch (A1), busy 100%, including 40% for recovery"
    assert planned(line) == ([0, 20, 40], dict.fromkeys("YZ", "A1 to recover"), bottleneck)


def test_jobs_wait_for_their_steps_own_stations():
    waits = dict.fromkeys("YZ", "A2, as its etch step may use no other station")
    bottleneck = "A2, the only stations that some etch steps may use, busy 100%"
    assert planned(LINE, stations=("A2",)) == ([0, 10, 20], waits, bottleneck)


def test_a_signal_is_planned_for_when_it_is_expected():
    assert planned(LINE, until_done=True, expected_ms=14_000)[0] == [0, 0, 14]


def test_with_no_carrier_a_job_has_no_place_but_is_not_impossible():
    line, job = replace(LINE, carriers=0), Job("X", (Step("etch", 10_000),))
    assert plan_jobs(line, [job]).unplaced == {"X": "no carrier is free, and none is due back"}
    assert explain_impossible(line, job) is None
