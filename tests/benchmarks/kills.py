"""SIGKILL for the controller, and then for the broker, at random moments of a run. And the time to restart.

An order is never sent twice while the controller is being killed. While the broker is, which loses its
sessions and retained messages each time, the MES repeats the orders that have no reply.
"""

import argparse
import statistics
import time
from random import Random

from adapters.journal import Journal
from controller.supervision.interface import Store
from tests.benchmarks.journal import JOBS_A_COMMIT, MAX_OPENING_RATIO, effects_of_job
from tests.support.measuring import bench, print_header, print_row
from tests.support.running_line import RunningLine, small_line_file

SETTINGS = {"time_scale": 100, "lead_s": 0.3, "time_limit_s": 0.05}
TOPICS = ("replies", "jobs/+", "overview")


def endure(case, times, seed, kill_broker):
    with bench() as (programs, broker), RunningLine(programs, broker, topics=TOPICS, **SETTINGS) as line:
        line.start()
        recoveries_s = []
        for seconds in line.endure(
            line.restart_broker if kill_broker else line.kill_controller, times, Random(seed)
        ):
            recoveries_s.append(seconds)
            if kill_broker:
                line.resend_until_answered()
        summary = line.finish()
        faults = line.faults_in(summary)
    moves = f"{summary['transfers']:,} moves for {4 * len(line.orders):,} needed"
    measured = f"{summary['unloaded']} of {len(line.orders)} orders completed, {moves}, {len(faults)} faults"
    met = not faults and summary["transfers"] == 4 * len(line.orders)
    print_row(f"{times} {case}", measured, "all completed, no move twice", met)
    overstays = summary["violation_counts"].get("overstay", 0)
    recovery = f"median {statistics.median(recoveries_s):.1f} s, most {max(recoveries_s):.1f} s"
    scale = SETTINGS["time_scale"]
    print_row("Back online after each", f"{recovery}; {overstays} overstays at {scale} times real time")
    return faults


def write_history(state_dir, line_id, jobs):
    with Journal(state_dir, line_id) as journal:
        for first in range(0, jobs, JOBS_A_COMMIT):
            effects = [effect for n in range(first, first + JOBS_A_COMMIT) for effect in effects_of_job(n)]
            journal.apply([effect for effect in effects if not isinstance(effect, Store)], 0)
            journal.commit()


def restart_against_history(jobs):
    def restart_s(line):
        line.controller.kill()
        began_s = time.monotonic()
        line.start_controller()
        return time.monotonic() - began_s

    with bench() as (programs, broker):
        lines = [
            RunningLine(programs, broker, small_line_file(programs.folder, name)) for name in ("new", "old")
        ]
        write_history(lines[1].state_dir, "old", jobs)
        for line in lines:
            line.start_controller()
        new_s, old_s = map(statistics.median, zip(*([*map(restart_s, lines)] for _ in range(5)), strict=True))
    measured = f"{old_s:.2f} s, against {new_s:.2f} s with none"
    target = f"at most {MAX_OPENING_RATIO} times"
    print_row(f"Restart with {jobs:,} jobs of history", measured, target, old_s <= MAX_OPENING_RATIO * new_s)


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--kills", type=int, default=200, help="of the controller")
    parser.add_argument("--broker-restarts", type=int, default=200)
    parser.add_argument("--history", type=int, default=50_000, help="finished jobs in the old journal")
    parser.add_argument("--seed", type=int, default=0)
    options = parser.parse_args()
    with bench() as (_, broker):
        print_header(broker)
    faults = []
    if options.kills:
        faults += endure("controller kills", options.kills, options.seed, kill_broker=False)
    if options.broker_restarts:
        faults += endure("broker restarts", options.broker_restarts, options.seed, kill_broker=True)
    if options.history:
        restart_against_history(options.history)
    if faults:
        raise SystemExit("\n".join(faults))


if __name__ == "__main__":
    main()
