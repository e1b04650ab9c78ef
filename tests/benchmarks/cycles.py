"""The search's pace on one-hoist lines, beside the shortest cycles that take one load a turn.

The lines are a public test set that does not ship with hoistline. Every plan is verified.
"""

import argparse
import csv
import os
from pathlib import Path
from time import perf_counter

from adapters.files.lines import read_line
from controller.model.job import Job
from controller.scheduling.planner import plan_jobs, warm_up
from controller.scheduling.settings import Budget, SearchSettings
from controller.verification import verify

TARGET_RATIO = 1.01


def searched_plan(line, jobs, options, seed=0):
    began = perf_counter()
    limits = (None, options.work) if options.work else (options.time_limit, None)
    budget = Budget(*limits, elapsed_s=lambda: perf_counter() - began)
    planned = plan_jobs(
        line, jobs, settings=SearchSettings(seed=seed, workers=options.workers), budget=budget
    )
    if faults := [*planned.unplaced.values(), *verify(line, jobs, planned.plan)]:
        raise SystemExit(f"{line.id}: {faults[0]}")
    return planned.plan


def full_pace_s(plan):
    """The mean time between the ends of the middle half of the loads, while the line is full."""
    ends_ms = sorted(job_plan.end_ms for job_plan in plan.jobs)
    ends_ms = ends_ms[len(ends_ms) // 4 : len(ends_ms) - len(ends_ms) // 4]
    return (ends_ms[-1] - ends_ms[0]) / (len(ends_ms) - 1) / 1000


def search_options(description):
    parser = argparse.ArgumentParser(description=description)
    parser.add_argument("--time-limit", type=float, default=5, help="seconds of search")
    parser.add_argument("--work", type=int, help="a budget of work in place of the time limit")
    parser.add_argument("--workers", type=int, default=os.cpu_count())
    return parser


def main():
    parser = search_options(__doc__)
    parser.add_argument("--hoist-benchmarks", type=Path, help="a folder of line files with their cycles.csv")
    parser.add_argument("--loads", type=int, default=30)
    parser.add_argument("--seeds", type=int, default=3)
    options = parser.parse_args()
    if not options.hoist_benchmarks or not (options.hoist_benchmarks / "cycles.csv").is_file():
        print("Skipped: --hoist-benchmarks names no folder with a cycles.csv.")
        return
    warm_up()
    print("| Line | Shortest cycle, s | Seconds a load, worst seed | Target | |\n" + "|---" * 5 + "|")
    with (options.hoist_benchmarks / "cycles.csv").open() as file:
        for row in csv.DictReader(file):
            line = read_line(options.hoist_benchmarks / f"{row['instance']}.toml")
            (steps,) = line.recipes.values()
            jobs = [Job(f"J{number}", steps) for number in range(options.loads)]
            pace_s = max(
                full_pace_s(searched_plan(line, jobs, options, seed)) for seed in range(options.seeds)
            )
            target_s = int(10 * TARGET_RATIO * float(row["cycle_s"])) / 10
            verdict = "met" if pace_s <= target_s else "missed"
            print(f"| `{line.id}` | {row['cycle_s']} | {pace_s:.1f} | {target_s:g} | {verdict} |", flush=True)


if __name__ == "__main__":
    main()
