"""Makespans of the search beside the published method and CP-SAT, with the same time and cores.

Every plan is verified. A target is met when at least nine seeds in ten reach it.
"""

import argparse
import csv
import os
from pathlib import Path
from statistics import mean, median
from time import perf_counter
from typing import NamedTuple

from controller.model.job import Job, Step
from controller.model.line import FixedTimeHoist, Line, Station
from controller.scheduling.planner import least_makespan_ms, plan_jobs, warm_up
from controller.scheduling.settings import Budget, SearchSettings
from controller.verification import verify
from tests.support.planning import example


class Row(NamedTuple):
    line: str
    order: str
    time_limit_s: float
    target_s: int | None = None
    aim_s: int | None = None


ROWS = {
    "cz2-2": Row("chang-zhang-2", "chang-zhang-2", 2, 120, 116),
    "cz2-20": Row("chang-zhang-2", "chang-zhang-2", 20, 116),
    "pu1": Row("phillips-unger-1", "phillips-unger-20", 2, 11_150),
    "pu2": Row("phillips-unger-2", "phillips-unger-20", 10, 6450, 6100),
    "a30": Row("pcb-copper", "pcb-copper-a30", 10, 13_900, 13_300),
    "mix30": Row("pcb-copper", "pcb-copper-mix30", 10, 17_000, 15_300),
    "anodising": Row("anodising", "anodising-mix40", 10),
    "zinc": Row("zinc-rack", "zinc-rack-mix24", 10),
    "nickel": Row("nickel-rack", "nickel-rack-mix24", 10),
}
FLOW_SHOP_TARGET_PERCENT = 0.3
PEERS = ("paper", "cpsat")


def makespan_s(method, line, jobs, time_limit_s, workers, seed=0):
    if method == "cpsat" and any(rail.ramps_um_s2 for rail in line.rails):
        return None  # Its model knows no envelopes.
    if method == "cpsat":
        from tests.benchmarks.cpsat import solve  # OR-Tools is needed only for this peer.

        hint = plan_jobs(line, jobs, budget=Budget(work=0)).plan
        plan = solve(line, jobs, time_limit_s, workers, hint) or hint
    else:
        began = perf_counter()
        budget = Budget(time_limit_s, elapsed_s=lambda: perf_counter() - began)
        plan = plan_jobs(
            line, jobs, settings=SearchSettings(method, seed, workers=workers), budget=budget
        ).plan
    if violations := verify(line, jobs, plan):
        raise SystemExit(f"{method} broke a rule on {line.id}: {violations[0]}")
    return plan.makespan_ms / 1000


def read_flow_shop(path):
    """A first line of jobs and machines, then each job's pairs of machine and duration."""
    (_, machines), *rows = (
        [int(word) for word in text.split()] for text in path.read_text().splitlines() if text.strip()
    )
    stations = tuple(Station(f"M{number}", f"M{number}") for number in range(machines))
    jobs = [
        Job(
            f"J{number}",
            tuple(Step(f"M{m}", 1000 * s, 1000 * s) for m, s in zip(row[::2], row[1::2], strict=True)),
        )
        for number, row in enumerate(rows)
    ]
    return Line(path.stem, (), stations, (FixedTimeHoist("H", 0, 0),)), jobs


def report(name, time_limit_s, measure, limits, show, options, bound=""):
    """Print one row. `measure` takes a method and a seed, and `limits` are the target and the aim."""
    peers = [
        show(figure) if peer in options.peers and (figure := measure(peer, 0)) is not None else ""
        for peer in PEERS
    ]
    figures = [measure("best", seed) for seed in range(options.seeds)]
    verdicts = []
    for limit in limits:
        within = sum(figure <= limit for figure in figures) if limit else 0
        verdict = "met" if within >= 0.9 * len(figures) else "missed"
        verdicts.append(f"{show(limit)}: {verdict}, {within} of {len(figures)}" if limit else "")
    cells = [name, f"{time_limit_s:g} s", *peers, show(median(figures)), show(max(figures)), bound, *verdicts]
    print(f"| {' | '.join(cells)} |", flush=True)


def report_line(row, options):
    line, jobs = example(row.line, row.order)

    def measure(method, seed):
        return makespan_s(method, line, jobs, row.time_limit_s, options.workers, seed)

    bound = f"{least_makespan_ms(line, jobs) // 1000:,}"
    report(
        f"`{row.line}`, `{row.order}`", row.time_limit_s, measure, row[3:], "{:,.0f}".format, options, bound
    )


def report_flow_shops(folder, options):
    with (folder / "optima.csv").open() as file:
        shops = [
            (*read_flow_shop(folder / f"{row['instance']}.txt"), int(row["makespan"]))
            for row in csv.DictReader(file)
        ]

    def measure(method, seed):
        ratios = [
            makespan_s(method, line, jobs, 1, options.workers, seed) / best_s for line, jobs, best_s in shops
        ]
        return 100 * (mean(ratios) - 1)

    name = f"{len(shops)} flow shops, mean above the optima"
    report(name, 1, measure, (FLOW_SHOP_TARGET_PERCENT, None), "{:.2f}%".format, options)


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--rows", nargs="+", choices=[*ROWS, "flowshop"], default=[*ROWS, "flowshop"])
    parser.add_argument("--seeds", type=int, default=10, help="of the search; each peer runs once")
    parser.add_argument("--peers", nargs="*", choices=PEERS, default=PEERS)
    parser.add_argument("--flowshop", type=Path, help="a folder of instances with their optima.csv")
    parser.add_argument("--workers", type=int, default=os.cpu_count())
    options = parser.parse_args()
    warm_up()
    columns = "Published method | CP-SAT | Search, median | Search, worst | Lower bound | Target | Aim"
    print(f"| Line, order | Limit | {columns} |\n" + "|---" * 9 + "|")
    for name in options.rows:
        if name in ROWS:
            report_line(ROWS[name], options)
    if "flowshop" in options.rows:
        if options.flowshop and (options.flowshop / "optima.csv").is_file():
            report_flow_shops(options.flowshop, options)
        else:
            print("\nThe flow shops are skipped: --flowshop names no folder with an optima.csv.")


if __name__ == "__main__":
    main()
