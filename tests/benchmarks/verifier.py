"""The verifier's time: for one new job on a full line, and for whole plans as they grow."""

import argparse
import statistics
import time
from dataclasses import replace

from adapters.files.lines import read_line
from controller.model.job import Job
from controller.model.plan import Plan
from controller.model.situation import Situation
from controller.scheduling.planner import plan_jobs
from controller.scheduling.settings import Budget
from controller.verification import verify


def median_ms(line, plan, new_count, repeats):
    """The last `new_count` jobs are new objects each time, so nothing about them is cached."""
    booked = plan.jobs[: len(plan.jobs) - new_count]
    times_ms = []
    for _ in range(repeats):
        new = [replace(job_plan) for job_plan in plan.jobs[len(booked) :]]
        jobs, judged = [job_plan.job for job_plan in new], Plan((*booked, *new), plan.paths)
        began_s = time.perf_counter()
        violations = verify(line, jobs, judged, Situation(booked=booked), changed=[job.id for job in jobs])
        times_ms.append(1000 * (time.perf_counter() - began_s))
        assert not violations
    return statistics.median(times_ms)


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--repeats", type=int, default=15)
    repeats = parser.parse_args().repeats
    line = read_line("pcb-copper")

    def planned(count):
        jobs = [Job(f"J{number}", line.recipes["ABC"[number % 3]]) for number in range(count)]
        return plan_jobs(line, jobs, budget=Budget(work=0)).plan

    one_ms = median_ms(line, planned(201), 1, repeats)
    small_ms, large_ms = (median_ms(line, planned(count), count, repeats) for count in (100, 1000))
    ratio = large_ms / small_ms
    print("| Verifying on `pcb-copper` | Median | Target | |\n|---|---|---|---|")
    print(f"| One new job among 200 | {one_ms:.1f} ms | under 8 ms | {'met' if one_ms < 8 else 'missed'} |")
    growth = f"{large_ms:.0f} ms / {small_ms:.0f} ms = {ratio:.1f}"
    print(f"| 1,000 jobs against 100 | {growth} | at most 15 | {'met' if ratio <= 15 else 'missed'} |")


if __name__ == "__main__":
    main()
