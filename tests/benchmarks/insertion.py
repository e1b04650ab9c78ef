"""How the cost of planning grows with the batch and with the backlog, on pcb-copper. Paths are included."""

import argparse
from dataclasses import replace
from statistics import median
from time import perf_counter

from controller.model.situation import Situation
from controller.scheduling.planner import plan_jobs, warm_up
from controller.scheduling.settings import Budget, SearchSettings
from tests.support.planning import example


def median_ms(action, runs):
    times_ms = []
    for _ in range(runs):
        began = perf_counter()
        action()
        times_ms.append(1000 * (perf_counter() - began))
    return median(times_ms)


def unlike(job, number):
    """The job with a copper time of its own."""
    steps = [replace(s, min_ms=s.min_ms + number) if s.process == "copper" else s for s in job.steps]
    return replace(job, steps=tuple(steps))


def row(what, figure, most=None):
    verdict = "" if most is None else "met" if figure <= most else "missed"
    print(f"| {what} | {figure:.1f} | {'' if most is None else most} | {verdict} |", flush=True)


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--runs", type=int, default=7)
    runs = parser.parse_args().runs
    warm_up()
    line, mix = example("pcb-copper", "pcb-copper-mix30")
    jobs = [replace(mix[number % len(mix)], id=f"L{number}") for number in range(5000)]
    distinct = [unlike(job, number) for number, job in enumerate(jobs[:1000])]

    def insert(batch, booked=()):
        return plan_jobs(line, batch, Situation(booked=booked), budget=Budget(work=0)).plan.jobs

    def search_for_a_second(batch, booked):
        began = perf_counter()
        budget = Budget(1.0, elapsed_s=lambda: perf_counter() - began)
        plan_jobs(line, batch, Situation(booked=booked), SearchSettings(workers=2), budget)

    print("| Measure | Median | At most | |\n|---|---|---|---|")
    for name, batch in (("of three recipes", jobs), ("all different", distinct)):
        hundred_ms, thousand_ms = (median_ms(lambda n=n, b=batch: insert(b[:n]), runs) for n in (100, 1000))
        row(f"Insert 100 jobs, {name}, ms", hundred_ms)
        row(f"Insert 1,000 jobs, {name}, ms", thousand_ms)
        row(f"1,000 against 100, {name}", thousand_ms / hundred_ms, 15)
    short, long = insert(jobs[:200]), insert(jobs)
    row("One job with 200 booked, ms", median_ms(lambda: insert(mix[:1], short), 10 * runs), 10)
    row("One job with 5,000 booked, ms", median_ms(lambda: insert(mix[:1], long), runs))
    for name, batch, booked in (
        ("1,000 jobs", jobs[:1000], ()),
        ("1,000 different jobs", distinct, ()),
        ("30 jobs with 5,000 booked", mix, long),
    ):
        row(
            f"Search for 1 s, {name}, ms",
            median_ms(lambda b=batch, o=booked: search_for_a_second(b, o), 3),
            1100,
        )


if __name__ == "__main__":
    main()
