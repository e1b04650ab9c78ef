"""Ten lines on a three-node cluster, whose nodes are killed in turn. The broker must be on the PATH.

Controllers, gateways and MES clients are spread over the nodes. A line runs again once it has promised an
order that was sent after the kill, and a hoist has started a command that was made after it.
"""

import argparse
import signal
import tempfile
import time
from contextlib import ExitStack
from types import SimpleNamespace

from adapters.kernel_cache import fill_cache
from adapters.mqtt.access import broker_access
from tests.support.clusters import CLUSTERS, NODES
from tests.support.measuring import print_header, print_row
from tests.support.programs import Programs
from tests.support.running_line import RunningLine, small_line_file
from tests.support.simulator import Simulator
from tests.support.waiting import wait_until

TARGET_S = 15
# The lead is in real seconds, as on a real line. The loads' times are ten times as fast.
SETTINGS = {"time_scale": 10, "lead_s": 2, "time_limit_s": 0.05, "workers": 1}
TOPICS = ("replies", "jobs/+", "overview", "hoists/+/commands", "hoists/+/reports")
BACKLOG = 4
MOVES_A_JOB = 4


def start_line(stack, programs, cluster, number):
    def seen_from(node):
        return SimpleNamespace(url=cluster.url_from(node), access=broker_access(cluster.url_from(node)))

    path = small_line_file(programs.folder, f"line-{number}")
    line = stack.enter_context(RunningLine(programs, seen_from(number), path, topics=TOPICS, **SETTINGS))
    line.start_controller(wait=False)
    line.simulator = Simulator(programs, path, seen_from(number // len(NODES)), wait=False)
    return line


def running_again_s(line, order_id, killed_s):
    """None while it is not."""
    heard = line.mes.heard[:]
    first_heard_s = {h.body["command_id"]: h.wall_s for h in reversed(heard) if h.topic.endswith("/commands")}
    promised = (h for h in heard if h.body.get("order_id") == order_id and h.body.get("promised_end_ms"))
    started = (
        h
        for h in heard
        if h.body.get("state") == "started" and first_heard_s.get(h.body["command_id"], 0) > killed_s + 0.1
    )
    firsts = [next(found, None) for found in (promised, started)]
    return max(first.wall_s for first in firsts) - killed_s if all(firsts) else None


def strike(cluster, lines, node, how):
    for line in lines:
        while len(line.unfinished()) < BACKLOG:
            line.order()
        line.resend_until_answered()
    time.sleep(5)
    cluster.signal(node, how)
    killed_s = time.time()
    order_ids = [line.order() for line in lines]

    def recoveries_s():
        time.sleep(1)
        for line in lines:
            for name in line.unanswered():
                line.mes.publish("orders", line.orders[name])
        times_s = [running_again_s(*pair, killed_s) for pair in zip(lines, order_ids, strict=True)]
        return None not in times_s and times_s

    def account():
        pairs = zip(lines, order_ids, strict=True)
        stuck = [line for line, order_id in pairs if running_again_s(line, order_id, killed_s) is None]
        return "".join(f"\n{line.alarms()}\n{line.controller.output[-2000:]}" for line in stuck)

    times_s = wait_until(recoveries_s, lambda: f"these lines to run again: {account()}", 4 * TARGET_S)
    if how != signal.SIGKILL:
        cluster.signal(node)
    cluster.start(node)
    cluster.wait_for(node)
    return times_s


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--broker", choices=CLUSTERS, default="rabbitmq")
    parser.add_argument("--lines", type=int, default=10)
    parser.add_argument("--kills", type=int, default=3)
    parser.add_argument("--freezes", type=int, default=1, help="nodes that fall silent, as on losing power")
    options = parser.parse_args()
    fill_cache()
    with ExitStack() as stack:
        cluster = stack.enter_context(CLUSTERS[options.broker]())
        programs = stack.enter_context(Programs(stack.enter_context(tempfile.TemporaryDirectory())))
        print_header(SimpleNamespace(description=f"three nodes of {cluster.program}"))
        lines = [start_line(stack, programs, cluster, number) for number in range(options.lines)]
        wait_until(lambda: all(line.all_usable() for line in lines), "every gateway to report", 600)
        for number, how in enumerate([signal.SIGKILL] * options.kills + [signal.SIGSTOP] * options.freezes):
            times_s = strike(cluster, lines, node := number % len(NODES), how)
            fate = "killed" if how == signal.SIGKILL else "frozen"
            case = f"Node {node + 1} {fate}: {len(lines)} lines run again"
            measured = f"after {min(times_s):.1f} to {max(times_s):.1f} s"
            print_row(case, measured, f"within {TARGET_S} s", max(times_s) <= TARGET_S)
        summaries = [line.finish(600) for line in lines]
        faults = [
            fault for pair in zip(lines, summaries, strict=True) for fault in RunningLine.faults_in(*pair)
        ]
    orders, moves = sum(len(line.orders) for line in lines), sum(each["transfers"] for each in summaries)
    measured = f"{orders} orders, {moves} moves for {MOVES_A_JOB * orders} needed, {len(faults)} faults"
    print_row("Loads", measured, "nothing lost or doubled", not faults and moves == MOVES_A_JOB * orders)
    if faults:
        raise SystemExit("\n".join(faults))


if __name__ == "__main__":
    main()
