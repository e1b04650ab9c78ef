"""The paper's 20 x 60 swarm on its example 2: the planner beside a plain Python transcription."""

import argparse
import os
from statistics import median
from time import perf_counter

from controller.scheduling.planner import plan_jobs
from controller.scheduling.settings import SearchSettings
from tests.support.paper_method import swarm_makespan
from tests.support.planning import example

TARGET = 25


def timed(search, runs):
    """The median seconds, and the makespans."""
    seconds, makespans_s = [], []
    for seed in range(runs):
        began = perf_counter()
        makespans_s.append(search(seed) // 1000)
        seconds.append(perf_counter() - began)
    return median(seconds), ", ".join(map(str, makespans_s))


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--runs", type=int, default=5)
    runs = parser.parse_args().runs
    line, jobs = example("chang-zhang-2")

    def planner(workers):
        return lambda seed: (
            plan_jobs(line, jobs, settings=SearchSettings("paper", seed, workers=workers)).plan.makespan_ms
        )

    planner(1)(0)
    plain_s, makespans = timed(lambda seed: swarm_makespan(line, jobs, seed), runs)
    print("| Swarm | Makespans, s | Median time, s | Times as fast | Target | |\n|---|---|---|---|---|---|")
    print(f"| Plain Python | {makespans} | {plain_s:.3f} | 1 | | |")
    for workers in sorted({1, os.cpu_count()}):
        seconds, makespans = timed(planner(workers), runs)
        ratio = plain_s / seconds
        verdict = f"{ratio:.0f} | {TARGET} | {'met' if ratio >= TARGET else 'missed'}"
        print(f"| Planner, {workers} thread(s) | {makespans} | {seconds:.3f} | {verdict} |")


if __name__ == "__main__":
    main()
