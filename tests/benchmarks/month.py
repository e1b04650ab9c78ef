"""One long run of the whole plant in virtual time, with every kind of fault, to show that memory is flat."""

import argparse
import gc
import resource
import sys
import time

from adapters.simulator import gateway, judge
from controller.supervision.planning_task import warm_up
from tests.simulation.options import replay_command
from tests.simulation.scenario import Scenario
from tests.simulation.shift import run_shift

MOST_GROWTH = 0.05


def memory():
    """Live Python allocations, and the most memory that the process has held, in MB."""
    gc.collect()
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss
    return sys.getallocatedblocks(), peak / (2**20 if sys.platform == "darwin" else 2**10)


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--days", type=int, default=30, choices=range(6, 367), metavar="6..366")
    parser.add_argument("--seed", type=int, default=0)
    parser.add_argument("--line", default="pcb-copper")
    options = parser.parse_args()
    # The simulator's memories are bounded, but at full size they would still be filling after a month.
    gateway.REMEMBERED_OUTCOMES, judge.REMEMBERED_IDS = 64, 500
    warm_up()
    scenario = Scenario(options.seed, options.line, hours=24 * options.days, faults_per_load=0.2)
    daily, began_s = [], time.perf_counter()
    result = run_shift(scenario, each_hour=lambda hours: None if hours % 24 else daily.append(memory()))
    if result.problems:
        print(f"Failed on day {len(daily) + 1}: {result.problems[0]}\n\nReplay: `{replay_command(scenario)}`")
        return 1
    # By a third of the way, the caches and the gateways' memories of commands have filled.
    settled = options.days // 3
    print(f"| Measure | Day 1 | Day {settled} | Day {options.days} | Later growth | Target | Result |")
    print("|---" * 7 + "|")
    all_met = True
    for name, values in zip(
        ("Live Python allocations", "Peak memory, MB"), zip(*daily, strict=True), strict=True
    ):
        growth = values[-1] / values[settled - 1] - 1
        all_met &= growth <= MOST_GROWTH
        figures = " | ".join(f"{value:,.0f}" for value in (values[0], values[settled - 1], values[-1]))
        outcome = "met" if growth <= MOST_GROWTH else "missed"
        print(f"| {name} | {figures} | {growth:+.1%} | at most {MOST_GROWTH:.0%} | {outcome} |")
    counts = result.figures
    print(
        f"\n{counts['loaded']:,} loads, {counts['faults']:,} faults, {counts['restarts']} restarts, "
        f"{counts['outages']} broker outages and {counts['interlock_stops']:,} interlock stops, "
        f"in {time.perf_counter() - began_s:.0f} s."
    )
    return 0 if all_met else 1


if __name__ == "__main__":
    sys.exit(main())
