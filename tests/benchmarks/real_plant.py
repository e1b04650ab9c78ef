"""Lines with ramps and people, live over a broker in fast time, with default settings.

The controller, the simulator and the broker are processes of their own. The cases run side by side.
"""

import argparse
import json
import sys
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass
from functools import partial

from adapters.files.orders import read_order
from adapters.simulator.drives import PROFILES
from adapters.trial.ordering import orders_to_send
from tests.simulation.real_lines import MANUAL_DOCK, RAMPS, edited_line_file
from tests.support.listener import Listener
from tests.support.measuring import bench, print_row
from tests.support.programs import run_hoistline
from tests.support.simulator import Simulator
from tests.support.waiting import wait_until

MOST_LATENESS = 0.02
_LONGEST_RUN_S = 30_000  # Of line time.


@dataclass(frozen=True)
class LiveCase:
    title: str
    line: str
    order: str
    loads: int | None = None
    edits: tuple = ()
    flags: tuple = ()
    keeps_time: bool = True


def cases():
    example = ("phillips-unger-2", "phillips-unger-20")
    for loads in (20, 4):
        for drive in PROFILES:
            yield LiveCase(f"ramps, {loads} loads, {drive}", *example, loads, (RAMPS,), ("--drive", drive))
        for flags in (("--late", "120"), ("--late", "120", "--no-buttons")):
            title = f"manual dock, {loads} loads, {' '.join(flags)}"
            yield LiveCase(title, *example, loads, (MANUAL_DOCK,), flags, keeps_time=False)
    yield LiveCase("no ramps, 20 loads", *example, 20)
    yield LiveCase("zinc-rack, 24 loads", "zinc-rack", "zinc-rack-mix24")


def is_planned_and_verified(line, order, folder):
    plan = folder / "plan.json"
    plan.write_text(run_hoistline("plan", line, order, "--json").stdout)
    return run_hoistline("verify", line, order, plan).returncode == 0


def run_live(case, time_scale):
    """Prints the case's row, and returns whether its target is met."""
    [order] = orders_to_send(read_order(case.order), case.loads, one_at_a_time=False)
    loads = sum(job.quantity for job in order.jobs)
    with bench() as (programs, broker), Listener(broker.access, case.line, ("jobs/+", "+/+/reports")) as bus:
        line, state_dir = edited_line_file(programs.folder, case.line, *case.edits), programs.folder / "state"
        offline = case.loads is not None or is_planned_and_verified(line, case.order, programs.folder)
        controller = programs.controller(line, broker, "--time-scale", time_scale, state_dir=state_dir)
        simulator = Simulator(
            programs, line, broker, "--loads", loads, "--duration", _LONGEST_RUN_S, *case.flags
        )
        bus.publish("orders", order.model_dump(mode="json", exclude_defaults=True))
        summary = simulator.summary(2 * _LONGEST_RUN_S / time_scale)
        if summary["unloaded"] == loads:
            wait_until(
                lambda: len({j["job_id"] for j in bus.bodies("jobs/+", state="completed")}) == loads,
                "the end",
            )
        controller.stop()
        failed = {report["command_id"] for report in bus.bodies("+/+/reports", state="failed")}
        jobs = list({job["job_id"]: job for job in bus.bodies("jobs/+", state="completed")}.values())
        reported = run_hoistline("report", "--state-dir", state_dir, "--format", "json").stdout
    counts = {
        "violations": sum(summary["violation_counts"].values()),
        "deviations": sum(len(job["deviations"]) for job in jobs),
        "failed commands": len(failed),
        "interlock stops": summary["interlock_stops"],
    }
    is_whole = offline and len(jobs) == loads and all(json.dumps(job["job_id"]) in reported for job in jobs)
    took_s, promised_s = (
        (max(job[key] for job in jobs) - jobs[0]["received_ms"]) / 1000 if jobs else 0
        for key in ("end_ms", "promised_end_ms")
    )
    in_time = abs(took_s - promised_s) <= MOST_LATENESS * promised_s or not case.keeps_time
    met = is_whole and in_time and not any(counts.values())
    troubles = ", ".join(f"{count} {name}" for name, count in counts.items() if count) or "no trouble"
    measured = f"{len(jobs)} loads in {took_s:,.0f} s, promised {promised_s:,.0f} s; {troubles}"
    print_row(case.title, measured, "no trouble" + f", within {MOST_LATENESS:.0%}" * case.keeps_time, met)
    return met


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--time-scale", type=int, default=25)
    parser.add_argument("--side-by-side", type=int, default=5)
    parser.add_argument("--only", default="", help="run the cases whose titles hold this text")
    options = parser.parse_args()
    print(
        f"| Case, at time scale {options.time_scale} | Measured | Target | Result |\n|---|---|---|---|",
        flush=True,
    )
    chosen = sorted(
        (case for case in cases() if options.only in case.title), key=lambda case: -(case.loads or 99)
    )
    with ThreadPoolExecutor(options.side_by_side) as pool:
        results = list(pool.map(partial(run_live, time_scale=options.time_scale), chosen))
    return 0 if all(results) else 1


if __name__ == "__main__":
    sys.exit(main())
