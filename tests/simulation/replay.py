"""Prints the trace of one seed's shift, or with --count the outcome of that many seeds from it on.

To the simulator's faults a shift adds random orders and requests, controller restarts, broker outages, and
lost, doubled and reordered messages, on shipped and random lines. It fails on:
- any violation, except that under faults a soak may leave its window;
- a soak outside its window that is missing from the job's record, or an overstay with no alarm;
- a completed job whose record or order differs from the way that its load went;
- a `planning_failed` alarm;
- a job that does not end, or a load that stays in the line, once the faults have stopped.
"""

import argparse
import sys
import time

from tests.simulation.options import add_scenario_options, scenario_from
from tests.simulation.shift import run_shift


def main():
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    parser.add_argument("seed", type=int)
    parser.add_argument("--count", type=int)
    add_scenario_options(parser)
    options = parser.parse_args()
    failed = False
    for seed in range(options.seed, options.seed + (options.count or 1)):
        began_s = time.perf_counter()
        result = run_shift(scenario_from(options, seed), None if options.count else print)
        figures = " ".join(f"{name}={value}" for name, value in sorted(result.figures.items()))
        outcome = "FAILED" if result.problems else "ok"
        print(f"{outcome} {result.title} ({time.perf_counter() - began_s:.1f} s): {figures}", flush=True)
        for problem in result.problems[:3]:
            print(f"    {problem}")
        failed = failed or bool(result.problems)
    return int(failed)


if __name__ == "__main__":
    sys.exit(main())
