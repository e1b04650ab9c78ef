"""The controller's speed and memory as its clients see them, through a real broker, on `pcb-copper`."""

import argparse
import time
from itertools import count

from tests.support.listener import Listener
from tests.support.measuring import (
    Asker,
    bench,
    peak_memory_mb,
    percentile,
    print_header,
    print_row,
    processor_s,
    spread,
)
from tests.support.running_line import RunningLine, one_job_order
from tests.support.waiting import wait_until

LINE = "pcb-copper"
RECIPES = "ABC"
REPLY_TARGET_MS = 50
LATENESS_TARGET_MS = 20
MEMORY_TARGET_MB = 400
# In real time the line needs a command every ten seconds or so. Fast time gives enough of them for a p99.
TIME_SCALE = 100
LEAD_S = 1
SEARCH_S = 5


def mixed_order(name, jobs):
    return {
        "order_id": name,
        "jobs": [{"job_id": f"{name}-{n}", "recipe": RECIPES[n % len(RECIPES)]} for n in range(jobs)],
    }


def print_memory(case, line):
    memory_mb = peak_memory_mb(line.controller)
    print_row(
        f"Peak memory, {case}",
        f"{memory_mb:.0f} MB",
        f"under {MEMORY_TARGET_MB} MB",
        memory_mb < MEMORY_TARGET_MB,
    )


def measure_replies(programs, broker, planned, orders):
    """Default settings and real time. Every order stays planned, so the later ones meet a fuller line."""
    with RunningLine(programs, broker, LINE, topics=("overview",)) as line, Asker(broker.access, LINE) as mes:
        line.start()
        mes.round_trip_ms(mixed_order("first", planned))
        times_ms = []
        for number in range(orders):
            time.sleep(0.05)
            times_ms.append(mes.round_trip_ms(one_job_order(f"one-{number}", RECIPES[number % len(RECIPES)])))
        case = f"Reply to a one-job order, {planned} to {planned + orders} jobs planned"
        met = percentile(times_ms, 0.99) < REPLY_TARGET_MS
        print_row(case, spread(times_ms), f"p99 under {REPLY_TARGET_MS} ms", met)
        print_memory(f"{planned + orders} jobs", line)


def lateness_ms(gateway, controller, since_s, until_s):
    """From each hoist command's release time to its arrival at a subscriber, in real time.

    A command that another depends on is released ahead of its own time. It is left out, and not counted as 0.
    """
    origin_ms, firsts = controller["time_origin_ms"], {}
    for heard in gateway.heard[:]:
        firsts.setdefault(heard.body["command_id"], heard)
    late_ms = [
        heard.wall_s * 1000 - (origin_ms + (heard.body["start_ms"] - origin_ms) / TIME_SCALE - LEAD_S * 1000)
        for heard in firsts.values()
        if heard.body["kind"] != "cancel" and since_s <= heard.wall_s <= until_s
    ]
    return [late for late in late_ms if late >= 0]


def measure_commands(programs, broker, case, load):
    """`load(mes)` keeps the controller busy, and returns what it did."""
    settings = {"time_scale": TIME_SCALE, "lead_s": LEAD_S, "time_limit_s": SEARCH_S}
    with (
        RunningLine(programs, broker, LINE, topics=("overview", "controller"), **settings) as line,
        Listener(broker.access, LINE, ("hoists/+/commands",)) as gateway,
        Asker(broker.access, LINE) as mes,
    ):
        line.start()
        mes.round_trip_ms(mixed_order("first", 60))
        gateway.wait_for("hoists/+/commands", count=30)
        began_s, used_s = time.time(), processor_s(line.controller)
        done = load(mes)
        ended_s = time.time()
        cores = (processor_s(line.controller) - used_s) / (ended_s - began_s)
        late_ms = lateness_ms(gateway, line.mes.wait_for("controller"), began_s, ended_s)
        met = bool(late_ms) and percentile(late_ms, 0.99) < LATENESS_TARGET_MS
        measured = f"{spread(late_ms) if late_ms else 'no command'}; {done}; {cores:.1f} cores busy"
        print_row(f"Command lateness during {case}", measured, f"p99 under {LATENESS_TARGET_MS} ms", met)
        violations = line.simulator.stop()["violation_counts"]
        print_row(f"Simulator's violations during {case}", violations or "none", "none", not violations)
        print_memory(case, line)


def searches(seconds):
    def load(mes):
        until_s = time.monotonic() + seconds
        for number in count(1):
            mes.round_trip_ms(mixed_order(f"batch-{number}", 30))
            if time.monotonic() > until_s:
                return f"{number} orders of 30 jobs"
        return None

    return load


def burst(orders):
    def load(mes):
        began_s, before = time.monotonic(), len(mes.heard)
        for number in range(orders):
            mes.publish("orders", one_job_order(f"burst-{number}", RECIPES[number % len(RECIPES)]))
        wait_until(lambda: len(mes.heard) >= before + orders, "every reply", timeout_s=900)
        seconds = time.monotonic() - began_s
        accepted = {reply["order_id"] for reply in mes.bodies("replies", status="accepted")} - {"first"}
        return f"{len(accepted):,} of {orders:,} accepted in {seconds:.0f} s"

    return load


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--planned", type=int, default=200, help="jobs planned before replies are timed")
    parser.add_argument("--orders", type=int, default=200, help="one-job orders to time; 0 skips them")
    parser.add_argument("--seconds", type=float, default=90, help="how long to search; 0 skips it")
    parser.add_argument("--burst", type=int, default=5000, help="orders in the burst; 0 skips it")
    options = parser.parse_args()
    with bench() as (programs, broker):
        print_header(broker)
        if options.orders:
            measure_replies(programs, broker, options.planned, options.orders)
    for case, size, load in (("searches", options.seconds, searches), ("a burst", options.burst, burst)):
        if size:
            with bench() as (programs, broker):
                measure_commands(programs, broker, case, load(size))


if __name__ == "__main__":
    main()
