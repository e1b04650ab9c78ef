"""A whole order through the bridge, over each protocol, with default settings."""

import argparse
import json
from collections import Counter

from adapters.files.sources import locate
from tests.support.bridged_line import PROTOCOLS, BridgedLine
from tests.support.measuring import bench, print_header, print_row
from tests.support.programs import run_hoistline
from tests.support.waiting import wait_until


def run(programs, broker, protocol, options):
    topics = ("overview", "replies", "jobs/+", "+/+/reports")
    settings = {"time_scale": options.scale} | ({"lead_s": options.lead} if options.lead else {})
    with BridgedLine(programs, broker, options.line, topics=topics, **settings) as line:
        line.start_bridged(protocol, *options.simulator)
        order = json.loads(locate(options.order, "orders").read_text())
        line.mes.publish("orders", order)
        loads = sum(job.get("quantity", 1) for job in order["jobs"])

        def completed():
            return len({job["job_id"] for job in line.mes.bodies("jobs/+", state="completed")})

        line.mes.wait_for("replies", status="accepted")
        for count in range(1, loads + 1):
            wait_until(lambda count=count: completed() >= count, f"load {count}", 60 + 10_000 / options.scale)
        summary = line.simulator.stop()
        failures = Counter(report["reason"] for report in line.reports(state="failed").values())
        record = json.loads(run_hoistline("report", "--state-dir", line.state_dir, "--format", "json").stdout)
        found = [job["other_deviations"] for job in record["jobs"]]
        found += [step["deviations"] for job in record["jobs"] for step in job["steps"]]
        deviations = Counter(deviation["kind"] for each in found for deviation in each)
        print_row(
            f"{options.line} over {protocol}, {loads} loads at time scale {options.scale:g}",
            f"{summary['unloaded']} unloaded after {line.moves_begun()} moves; "
            f"deviations {dict(deviations) or 0}, failed commands {dict(failures) or 0}, "
            f"violations {summary['violation_counts'] or 0}",
            "no deviation, no failed command",
            summary["unloaded"] == loads and not (deviations or failures or summary["violations"]),
        )


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--line", default="zinc-rack")
    parser.add_argument("--order", default="zinc-rack-mix24")
    parser.add_argument("--scale", type=float, default=25)
    parser.add_argument("--lead", type=float, help="lead_s, for a scale that the default is too tight for")
    parser.add_argument("--protocols", nargs="+", choices=PROTOCOLS, default=PROTOCOLS)
    parser.add_argument("simulator", nargs="*", help="after --, further flags for the simulator")
    options = parser.parse_args()
    for protocol in options.protocols:
        with bench() as (programs, broker):
            if protocol == options.protocols[0]:
                print_header(broker)
            run(programs, broker, protocol, options)


if __name__ == "__main__":
    main()
