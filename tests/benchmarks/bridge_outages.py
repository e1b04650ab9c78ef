"""Bridge kills, dropped connections and PLC restarts under a running controller: nothing is doubled or lost.

The PLC counts the moves that it begins, and that must be the number of commands that were reported as begun.
"""

import argparse
import re
import time
from collections import Counter
from random import Random

from tests.support.bridged_line import PROTOCOLS, BridgedLine
from tests.support.measuring import bench, print_header, print_row

TIME_SCALE = 20
OPEN_ORDERS = 3
FAULTS = {"kills": None, "drops": "disconnect", "restarts": "reboot"}
CASES = {"kills": "bridge kills", "drops": "dropped connections", "restarts": "PLC restarts"}


def fault_flags(kind, times, random):
    """Some outages are shorter than the bridge's timeout, and some longer."""
    at_s = 20
    for _ in range(times):
        for_s = random.choice([1, 5, 20, 50])
        yield from ("--fault", f"{kind},at={at_s:.1f},for={for_s}")
        at_s += for_s + random.uniform(10, 40)


def run(programs, broker, protocol, blow, times, random):
    kind = FAULTS[blow]
    topics = ("overview", "replies", "jobs/+", "hoists/+/reports")
    with BridgedLine(programs, broker, topics=topics, time_scale=TIME_SCALE, lead_s=0.25) as line:
        line.start_bridged(protocol, *(fault_flags(kind, times, random) if kind else ()))
        struck = 0
        while struck < times:
            while len(line.unfinished()) < OPEN_ORDERS:
                line.order()
            time.sleep(random.uniform(0.3, 2))
            if kind:
                assert line.simulator.program.running and line.bridge.running, line.bridge.output[-2000:]
                struck = line.simulator.program.output.count("on the PLC is over")
            else:
                line.kill_bridge()
                struck += 1
        summary = line.finish()
        begun = int(re.search(r"the PLC began (\d+) moves", line.simulator.program.output)[1])
        # The plant cannot know of a kill, so it has no excuse for a hoist that had to wait for another.
        summary["violation_counts"].pop("interlock_stop", None)
        summary["violations"] = [each for each in summary["violations"] if each["kind"] != "interlock_stop"]
        faults = line.faults_in(summary)
        if begun != line.moves_begun():
            faults.append(f"the PLC began {begun} moves for {line.moves_begun()} commands")
        failures = Counter(report["reason"] for report in line.reports(state="failed").values())
        print_row(
            f"{times} {CASES[blow]} over {protocol}",
            f"{summary['unloaded']} of {len(line.orders)} loads done in {begun} moves; "
            f"{'; '.join(faults) or 'none doubled or lost'}; failed commands {dict(failures) or 0}, "
            f"soaks too long {summary['violation_counts'].get('overstay', 0)}, "
            f"interlock stops {summary['interlock_stops']}",
            "no move twice, no load lost",
            not faults,
        )


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--times", type=int, default=50, help="of each kind, for each protocol")
    parser.add_argument("--kinds", nargs="+", choices=FAULTS, default=list(FAULTS))
    parser.add_argument("--protocols", nargs="+", choices=PROTOCOLS, default=PROTOCOLS)
    parser.add_argument("--seed", type=int, default=0)
    options = parser.parse_args()
    cases = [(protocol, blow) for protocol in options.protocols for blow in options.kinds]
    for protocol, blow in cases:
        with bench() as (programs, broker):
            if (protocol, blow) == cases[0]:
                print_header(broker)
            run(programs, broker, protocol, blow, options.times, Random(options.seed))


if __name__ == "__main__":
    main()
