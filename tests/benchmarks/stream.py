"""One-load orders on phillips-unger-1, one every 400 s: the pace of the full line, fixed and flexible."""

import argparse
import os
from dataclasses import replace
from statistics import median
from time import perf_counter

from controller.model.situation import Margins
from controller.scheduling.planner import warm_up
from controller.scheduling.settings import Budget, SearchSettings
from controller.supervision.policy import Policy
from tests.support.planning import example, load_pace_ms, one_by_one

TARGET_S = 540
ROWS = [(False, Policy().margins), (True, Policy().margins), (True, Margins())]


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--orders", type=int, default=40)
    parser.add_argument("--seeds", type=int, default=10)
    parser.add_argument("--time-limit", type=float, default=1.0, help="seconds for each order")
    parser.add_argument("--workers", type=int, default=os.cpu_count())
    options = parser.parse_args()
    warm_up()
    line, loads = example("phillips-unger-1", "phillips-unger-20")
    jobs = [replace(loads[0], id=f"L{number}") for number in range(options.orders)]

    def new_budget():
        began = perf_counter()
        return Budget(options.time_limit, elapsed_s=lambda: perf_counter() - began)

    print(
        "| Replanning | Margins | Median s a load | Worst | Target | Seeds within it | |\n" + "|---" * 7 + "|"
    )
    for flexible, margins in ROWS:
        paces_s = []
        for seed in range(options.seeds if flexible else 1):
            settings = SearchSettings(seed=seed, workers=options.workers)
            plans = one_by_one(
                line, jobs, 400_000, new_budget, flexible=flexible, margins=margins, settings=settings
            )
            paces_s.append(load_pace_ms(plans) / 1000)
        within = sum(pace_s <= TARGET_S for pace_s in paces_s)
        result = "met" if within >= 0.9 * len(paces_s) else "missed"
        verdict = f"{TARGET_S} | {within} of {len(paces_s)} | {result}"
        name = "flexible" if flexible else "fixed"
        print(
            f"| {name} | {'none' if margins == Margins() else 'default'} "
            f"| {median(paces_s):.0f} | {max(paces_s):.0f} | {verdict if flexible else '| |'} |",
            flush=True,
        )


if __name__ == "__main__":
    main()
