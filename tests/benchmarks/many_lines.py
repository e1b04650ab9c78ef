"""Copies of `pcb-copper` on one broker, each with its controller and its simulator, in real time.

All lines get the same order and job ids, each with other content, so a message that strayed to another line
would be rejected there or would show in its jobs.
"""

import argparse
import statistics
import time
from contextlib import ExitStack

from tests.benchmarks.latency import LINE, MEMORY_TARGET_MB, RECIPES, REPLY_TARGET_MS, mixed_order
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
from tests.support.programs import PROJECT
from tests.support.running_line import RunningLine, one_job_order

IDLE_S = 10


def copy_of_line(folder, number):
    """Ids such as line-1 and line-10 begin alike, which a careless match of topics would confuse."""
    text = (PROJECT / "config" / "lines" / f"{LINE}.toml").read_text(encoding="utf-8")
    path = folder / f"line-{number}.toml"
    path.write_text(text.replace(f'id = "{LINE}"', f'id = "{path.stem}"'), encoding="utf-8")
    return path


def strays_on(line, jobs):
    """Messages on a line's topics that are not its own, and own jobs that are missing."""
    own_epoch = line.controller.logged("line_claimed")[0]["epoch"]
    published = line.mes.bodies("jobs/+")
    return (
        sum(job["description"] != line.model.id for job in published)
        + abs(jobs - len({job["job_id"] for job in published}))
        + len(line.mes.bodies("replies", status="rejected"))
        + sum(command["epoch"] != own_epoch for command in line.mes.bodies("+/+/commands"))
        + len(line.controller.logged("session_down"))
    )


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--lines", type=int, default=10)
    parser.add_argument("--planned", type=int, default=30, help="jobs planned on each line at the start")
    parser.add_argument("--orders", type=int, default=30, help="one-job orders timed on each line")
    options = parser.parse_args()
    with bench() as (programs, broker), ExitStack() as stack:
        print_header(broker)
        clients = {}
        for number in range(1, options.lines + 1):
            line = stack.enter_context(
                RunningLine(programs, broker, copy_of_line(programs.folder, number))
            ).start()
            clients[line] = stack.enter_context(Asker(broker.access, line.model.id))
            clients[line].round_trip_ms(
                mixed_order("first", options.planned) | {"description": line.model.id}
            )
        times_ms = {line: [] for line in clients}
        for number in range(options.orders):
            for line, mes in clients.items():
                order = one_job_order(f"one-{number}", RECIPES[number % len(RECIPES)])
                times_ms[line].append(mes.round_trip_ms(order | {"description": line.model.id}))
        used_s = sum(processor_s(line.controller) for line in clients)
        time.sleep(IDLE_S)
        core_share = (sum(processor_s(line.controller) for line in clients) - used_s) / IDLE_S / len(clients)
        memory_mb = [peak_memory_mb(line.controller) for line in clients]
        strays = sum(strays_on(line, options.planned + options.orders) for line in clients)
        violations = sum(len(line.simulator.stop()["violations"]) for line in clients)

    every_ms = [each for times in times_ms.values() for each in times]
    met = percentile(every_ms, 0.99) < REPLY_TARGET_MS
    print_row(
        f"Reply to a one-job order, {options.lines} lines",
        spread(every_ms),
        f"p99 under {REPLY_TARGET_MS} ms",
        met,
    )
    medians_ms = [statistics.median(times) for times in times_ms.values()]
    print_row("Median reply, by line", f"{min(medians_ms):.1f} to {max(medians_ms):.1f} ms")
    memory = f"{min(memory_mb):.0f} to {max(memory_mb):.0f} MB"
    print_row(
        "Peak memory a controller", memory, f"under {MEMORY_TARGET_MB} MB", max(memory_mb) < MEMORY_TARGET_MB
    )
    print_row("Processor a controller, between orders", f"{core_share:.1%} of a core")
    print_row("Cross-talk", f"{strays} messages", "none", not strays)
    print_row("Simulators' violations", violations, "none", not violations)


if __name__ == "__main__":
    main()
