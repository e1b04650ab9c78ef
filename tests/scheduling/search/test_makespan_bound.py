from dataclasses import replace

from controller.model.job import Job, Step
from controller.model.line import FixedTimeHoist, Line, Station
from controller.scheduling.planner import least_makespan_ms
from tests.support.planning import verified_plan
from tests.support.random_lines import KEYS, random_fixed_line, random_jobs, random_railed_line


def line_of(tanks, transfer_s=0, **changes):
    stations = tuple(Station(name, name[0], **changes.get(name, {})) for name in tanks.split())
    return Line(
        "line", (), stations, tuple(FixedTimeHoist(name, 0, 1000 * transfer_s) for name in ("H1", "H2"))
    )


def bound_and_plan_s(line, count, **soaks_s):
    steps = tuple(Step(process, 1000 * soak_s) for process, soak_s in soaks_s.items())
    jobs = [Job(f"J{number}", steps) for number in range(count)]
    return least_makespan_ms(line, jobs) / 1000, verified_plan(line, jobs, work=10).makespan_ms / 1000


def test_the_busiest_tank_waits_for_its_first_load_and_the_last_must_get_out():
    assert bound_and_plan_s(line_of("a b c", 1), 3, a=2, b=10, c=4) == (38, 38)


def test_one_of_two_tanks_takes_two_of_three_loads():
    assert bound_and_plan_s(line_of("a1 a2"), 3, a=10) == (20, 20)


def test_parallel_tanks_fill_and_empty_only_as_fast_as_the_tanks_beside_them():
    assert bound_and_plan_s(line_of("a b1 b2 c"), 4, a=4, b=10, c=4) == (32, 32)


def test_recovery_carriers_and_closures_count():
    assert bound_and_plan_s(line_of("a", a={"recovery_ms": 5000}), 3, a=10) == (40, 40)
    assert bound_and_plan_s(replace(line_of("a b"), carriers=1), 3, a=10, b=5) == (45, 45)
    assert bound_and_plan_s(line_of("a", a={"free": ((0, 9000), (20_000, 99_000))}), 2, a=10) == (40, 40)


def test_no_plan_of_a_random_line_beats_the_bound():
    ratios = []
    for seed in range(60):
        keys = KEYS[: seed % 3 * 4]
        line = (random_railed_line if seed % 2 else random_fixed_line)(seed, keys=keys)
        jobs = random_jobs(line, seed, 1 + seed % 3, keys=keys)
        jobs = [replace(job, id=f"{job.id}.{copy}") for job in jobs for copy in range(1 + seed % 4)]
        ratios.append(least_makespan_ms(line, jobs) / max(1, verified_plan(line, jobs, work=2).makespan_ms))
    assert max(ratios) == 1
    assert sum(ratios) > 0.7 * len(ratios)
