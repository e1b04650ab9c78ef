"""Shifts of the whole plant in virtual time: with every fault, with people, and on pcb-copper with jitter."""

import argparse
import os
import sys
import time
from collections import Counter
from concurrent.futures import ProcessPoolExecutor
from dataclasses import replace

from controller.supervision.planning_task import warm_up
from tests.simulation.options import replay_command
from tests.simulation.scenario import ALL_KINDS, PEOPLE_KINDS, Scenario
from tests.simulation.shift import run_shift

SHIFT_HOURS, PEOPLE_HOURS = 8, 3
JITTER_CASES = {
    "orders spread out": {"hours": SHIFT_HOURS},
    "30 mixed loads at once": {"loads": 30, "ordering": "at-once", "work": 200},
}
_COLUMNS = ("Case", "Shifts", "Loads", "Faults", "Interlock stops", "Soaks outside windows", "Failed shifts")


def cases(options):
    """Each is a title, its scenarios, and whether a soak may leave its window."""
    seeds = range(options.first_seed, options.first_seed + options.shifts)
    yield "All lines, all faults", [Scenario(seed, hours=SHIFT_HOURS) for seed in seeds], True
    seeds = range(options.first_seed, options.first_seed + options.people_shifts)
    scenarios = [Scenario(seed, kinds=PEOPLE_KINDS, hours=PEOPLE_HOURS) for seed in seeds]
    yield "Late people, few carriers, signals and rework", scenarios, True
    scenarios = [replace(each, kinds=(*ALL_KINDS, *PEOPLE_KINDS)) for each in scenarios[: len(seeds) // 4]]
    yield "The same, with all faults", scenarios, True
    seeds = range(options.first_seed, options.first_seed + options.jitter_shifts)
    for name, orders in JITTER_CASES.items():
        scenarios = [Scenario(seed, "pcb-copper", kinds=("jitter",), **orders) for seed in seeds]
        yield f"`pcb-copper`, 2 s of jitter, {name}", scenarios, False


def row(title, results, may_break_windows):
    """The table's row, and whether the target is met."""
    total = sum((result.figures for result in results), Counter())
    failed, outside = sum(bool(result.problems) for result in results), total["overstay"] + total["understay"]
    met = not failed and (may_break_windows or not outside)
    faults = total["faults"] + total["restarts"] + total["outages"]
    cells = (title, len(results), total["loaded"], faults, total["interlock_stops"])
    target = "no failed shift" + ("" if may_break_windows else ", no soak outside")
    cells += (f"{outside} of {total['soaks']}", failed, target, "met" if met else "missed")
    return f"| {' | '.join(map(str, cells))} |", met


def cause_table(title, results):
    """Soaks outside their windows and interlock stops, by cause."""
    soaks = sum((result.soak_causes for result in results), Counter())
    stops = sum((result.stop_causes for result in results), Counter())
    rows = {
        cause: [counts[cause, unavoidable] for counts in (soaks, stops) for unavoidable in (False, True)]
        for (cause, _), _ in (soaks + stops).most_common()
    }
    if not rows:
        return ""
    rows["All"] = [sum(column) for column in zip(*rows.values(), strict=True)]
    header = (
        f"\n| {title} | Soaks, avoidable | Unavoidable | Stops, avoidable | Unavoidable |\n{'|---' * 5}|\n"
    )
    return header + "".join(f"| {cause} | {' | '.join(map(str, row))} |\n" for cause, row in rows.items())


def run_all(pool, scenarios):
    """Failures and progress go to standard error as they come, since a full run is long."""
    for done, (scenario, result) in enumerate(zip(scenarios, pool.map(run_shift, scenarios), strict=True), 1):
        if result.problems:
            cause = result.problems[0].strip().splitlines()[-1]
            print(f"Failed: `{replay_command(scenario)}`: {cause}", file=sys.stderr)
        if done % 100 == 0:
            print(f"{done} of {len(scenarios)} shifts", file=sys.stderr)
        yield result


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--shifts", type=int, default=1000, help="with every kind of fault")
    parser.add_argument("--people-shifts", type=int, default=200, help="on lines with people")
    parser.add_argument("--jitter-shifts", type=int, default=50, help="for each way of ordering")
    parser.add_argument("--first-seed", type=int, default=0)
    parser.add_argument("--processes", type=int, default=os.cpu_count())
    options = parser.parse_args()
    warm_up()
    began_s, all_met, causes = time.perf_counter(), True, ""
    print(f"| {' | '.join(_COLUMNS)} | Target | Result |\n{'|---' * (len(_COLUMNS) + 2)}|", flush=True)
    with ProcessPoolExecutor(options.processes) as pool:
        for title, scenarios, may_break_windows in cases(options):
            if results := list(run_all(pool, scenarios)):
                text, met = row(title, results, may_break_windows)
                print(text, flush=True)
                all_met &= met
                causes += cause_table(title, results)
    print(f"{causes}\nThis took {time.perf_counter() - began_s:.0f} s on {options.processes} processes.")
    return 0 if all_met else 1


if __name__ == "__main__":
    sys.exit(main())
