"""SIGKILL for the controller at random moments of shifts with late people, few carriers, signals and rework.

In the first shift people press buttons at the PLC. In the second their words come as requests.
"""

import argparse
from collections import Counter
from random import Random

from tests.benchmarks.kills import SETTINGS
from tests.support.measuring import bench, print_header, print_row
from tests.support.running_line import RunningLine

LINE = """
id = "people"
carriers = 3
rails = [{ id = "r", speed_m_s = 0.5, acceleration_m_s2 = 0.25, clearance_m = 1 }]
hoists = [
  { id = "H1", rail = "r", home_m = 0, reach_m = [0, 5], lift_s = 4, lower_s = 4 },
  { id = "H2", rail = "r", home_m = 6, reach_m = [1, 6], lift_s = 4, lower_s = 4 },
]
stations = [
  { id = "DOCK", process = "dock", position_m = 0, manual = true },
  { id = "R1", process = "rinse", position_m = 1, safe = true },
  { id = "R2", process = "rinse", position_m = 2, safe = true },
  { id = "CLEAN", process = "clean", position_m = 3 },
  { id = "R3", process = "swill", position_m = 4, safe = true },
  { id = "P1", process = "plate", position_m = 5 },
  { id = "P2", process = "plate", position_m = 6 },
]
[[recipes]]
id = "plain"
steps = [
  { process = "dock" },
  { process = "clean", min_s = 40, max_s = 900 },
  { process = "swill", min_s = 10 },
  { process = "plate", min_s = 60, max_s = 1800, until_done = true, expected_s = 120 },
  { process = "swill", min_s = 10 },
  { process = "rinse", min_s = 10 },
  { process = "dock" },
]
"""
PLANT = ("--late", 120, "--signal-spread", 40, "--random-faults", 4, "--random-kinds", "rework,adjust")
TOPICS = ("replies", "requests", "jobs/+", "overview")


def faults_in_requests(line):
    """Each request has one answer, and each that was accepted stands once in its job's record."""
    faults, accepted = [], Counter()
    for request_id, request in {each["request_id"]: each for each in line.mes.bodies("requests")}.items():
        replies = line.mes.bodies("replies", request_id=request_id)
        if not replies or any(reply != replies[0] for reply in replies):
            faults.append(f"{request_id} got {replies}")
        elif replies[0]["status"] == "accepted":
            accepted[request["job_id"], request["action"]] += 1
    jobs = line.mes.bodies("jobs/+", state="completed")
    changes = {job["job_id"]: job["changes"] for job in jobs}
    recorded = Counter((job_id, change["action"]) for job_id, own in changes.items() for change in own)
    faults += [f"{key}: {accepted[key]} accepted, {recorded[key]} recorded" for key in recorded - accepted]
    lost = [key for key in accepted - recorded if key[1] in ("moved", "adjust")]
    return faults + [f"{key} was accepted and not recorded" for key in lost], accepted


def run_shift(case, kills, seed, *flags):
    with bench() as (programs, broker):
        (path := programs.folder / "people.toml").write_text(LINE)
        with RunningLine(programs, broker, path, topics=TOPICS, **SETTINGS) as line:
            line.start(*PLANT, "--seed", seed, *flags)
            for _ in line.endure(line.kill_controller, kills, Random(seed)):
                pass
            summary = line.finish(600)
            faults, accepted = faults_in_requests(line)
            faults += line.faults_in(summary)
    reworks = sum(count for (_, action), count in accepted.items() if action == "moved")
    measured = (
        f"{summary['unloaded']} of {len(line.orders)} orders completed, {accepted.total()} requests of which "
        f"{reworks} reworks, {summary['violation_counts'].get('overstay', 0)} overstays, {len(faults)} faults"
    )
    print_row(f"{kills} controller kills, {case}", measured, "nothing lost or doubled", not faults)
    return faults


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--kills", type=int, default=200)
    parser.add_argument("--seed", type=int, default=0)
    options = parser.parse_args()
    with bench() as (_, broker):
        print_header(broker)
    faults = run_shift("people with buttons", options.kills // 2, options.seed)
    faults += run_shift(
        "people with none", options.kills - options.kills // 2, options.seed + 1, "--no-buttons"
    )
    if faults:
        raise SystemExit("\n".join(faults))


if __name__ == "__main__":
    main()
