"""The time and the harm of repairs on `pcb-copper` with a full line, and the time to derive paths."""

import argparse
import random
import statistics
import time
from dataclasses import replace
from functools import partial

from adapters.files.lines import read_line
from controller.model.job import Job
from controller.model.situation import Situation
from controller.model.units import NEVER_MS
from controller.scheduling import planner
from controller.scheduling.motion.paths import derive_paths
from controller.scheduling.repair import repair, warm_up
from controller.scheduling.settings import Budget
from controller.supervision.policy import Policy
from controller.verification import verify
from tests.support.disturbances import (
    can_rest,
    cut,
    delayed,
    halted,
    overstays_ms,
    with_closed,
    without_hoist,
)

MARGINS = Policy().margins
REPAIR_TARGET_MS, PATHS_TARGET_MS = 200, 4
FAULTS = {
    "Nothing (a restart)": lambda line, now: (line, now),
    "H1 is 2 s late": lambda line, now: (line, delayed(now, "H1", 2000)),
    "H1 is 60 s late": lambda line, now: (line, delayed(now, "H1", 60_000)),
    "Both hoists stop for 5 min": lambda line, now: (line, halted(now, 300_000)),
    "A copper tank goes out": lambda line, now: (with_closed(line, "T14"), now),
    "The only rinse after copper goes out": lambda line, now: (with_closed(line, "T09"), now),
    "H2 fails where it is": lambda line, now: without_hoist(line, now, "H2"),
}


def full_plan(line, count):
    """Loads wait at the dock before their racks are stripped, so that the line holds over twenty."""
    rng, jobs = random.Random(0), []
    for number in range(count):
        steps = line.recipes[rng.choice("BBC")]
        waiting = (*steps[:8], replace(steps[8], min_ms=1_500_000), *steps[9:])
        jobs.append(Job(f"J{number}", waiting))
    return planner.plan_jobs(line, jobs, Situation(margins=MARGINS), budget=Budget(work=0)).plan


def full_moments(line, plan, loads, count):
    moments = []
    for now_ms in range(8_000_000, plan.makespan_ms, 97_000):
        situation = cut(line, plan, now_ms, MARGINS)
        if sum(job.settled > 0 for job in situation.booked) >= loads and can_rest(line, situation):
            moments.append(situation)
            if len(moments) == count:
                return moments
    raise SystemExit(f"The plan holds {loads} loads at only {len(moments)} of the moments tried.")


def timed_ms(function, *arguments):
    began_s = time.perf_counter()
    result = function(*arguments)
    return 1000 * (time.perf_counter() - began_s), result


def is_left_in_a_bath(line, job):
    station, step = line.station[job.visits[-1].station], job.job.steps[len(job.visits) - 1]
    return job.end_ms >= NEVER_MS > step.max_ms and not (station.safe or station.buffer)


def fault_row(name, line, moments):
    times_ms, counts = [], []
    for moment in moments:
        faulty_line, situation = FAULTS[name](line, moment)
        spent_ms, repaired = timed_ms(partial(repair, sound_line=line), faulty_line, situation)
        plan = repaired.plan
        if violations := verify(
            faulty_line, [j.job for j in plan.jobs], plan, situation, overstays_allowed=True
        ):
            raise SystemExit(f"{name}: {violations[0]}")
        times_ms.append(spent_ms)
        detours = sum(step.detour for job in plan.jobs for step in job.job.steps)
        stranded = sum(job.end_ms >= NEVER_MS for job in plan.jobs)
        in_baths = sum(is_left_in_a_bath(line, job) for job in plan.jobs)
        overstays_s = [ms / 1000 for ms in overstays_ms(line, plan).values()]
        counts.append((*overstays_s, detours, stranded, in_baths, len(repaired.dropped)))
    means = " | ".join(f"{statistics.mean(column):.1f}" for column in zip(*counts, strict=True))
    verdict = "met" if max(times_ms) < REPAIR_TARGET_MS else "missed"
    return f"| {name} | {statistics.median(times_ms):.0f} | {max(times_ms):.0f} | {verdict} | {means} |"


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--loads", type=int, default=20, help="the fewest loads in the line")
    parser.add_argument("--jobs", type=int, default=60, help="jobs in the plan, started or not")
    parser.add_argument("--moments", type=int, default=20, help="instants at which each fault strikes")
    options = parser.parse_args()
    planner.warm_up()
    warm_up()
    line = read_line("pcb-copper")
    moments = full_moments(line, full_plan(line, options.jobs), options.loads, options.moments)
    print(f"Repairs with at least {options.loads} loads in the line. Harm is the mean of a repair.\n")
    print(
        f"| Fault | Median ms | Slowest ms | Under {REPAIR_TARGET_MS} ms | Critical overstay s "
        "| Ordinary s | Safe s | Detours | Stranded | Of those in a bath | Dropped |\n" + "|---" * 11 + "|"
    )
    for name in FAULTS:
        print(fault_row(name, line, moments), flush=True)

    print("\n| Paths for | Median ms | Target |\n|---|---|---|")
    for count in (200, 2000):
        jobs, situation = full_plan(line, count).jobs, Situation(margins=MARGINS)
        spent_ms = statistics.median(timed_ms(derive_paths, line, jobs, situation)[0] for _ in range(21))
        target_ms = PATHS_TARGET_MS * count // 200
        verdict = "met" if spent_ms < target_ms else "missed"
        print(f"| {count} jobs | {spent_ms:.1f} | {target_ms} ms: {verdict} |")


if __name__ == "__main__":
    main()
