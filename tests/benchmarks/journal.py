"""What a commit costs, and whether opening the journal slows down as its history grows."""

import argparse
import statistics
import tempfile
import time
from pathlib import Path

from adapters.journal import Journal
from controller.supervision.interface import Publish, Remember, Store
from tests.support.records import NOON_MS, event, job_record, step_record, travel

STEPS = tuple(step_record(NOON_MS + 80_000 * index) for index in range(13))
LIVE_JOBS = 200
JOBS_A_COMMIT = 500
MAX_OPENING_RATIO = 1.5


def effects_of_job(number):
    """Eight effects. The live state keeps its size, while history grows."""
    job = job_record(f"J{number}", f"O{number}", NOON_MS + 400_000 * number, steps=STEPS)
    return [
        Store(f"job/{number % LIVE_JOBS}", "x" * 3000),
        Remember("order", job.order_id, "0" * 64, None),
        Publish(job),
        Publish(event(number)),
        *[Publish(travel())] * 4,
    ]


def commit_ms(journal, effects):
    start_s = time.perf_counter()
    journal.apply(effects, NOON_MS)
    journal.commit()
    return 1000 * (time.perf_counter() - start_s)


def fill(directory, jobs):
    """Returns the median time of a large commit and of a small one."""
    with Journal(directory, "line") as journal:
        batches = (range(first, first + JOBS_A_COMMIT) for first in range(0, jobs, JOBS_A_COMMIT))
        large = [commit_ms(journal, [e for n in batch for e in effects_of_job(n)]) for batch in batches]
        small = [commit_ms(journal, effects_of_job(number)) for number in range(100)]
    return statistics.median(large), statistics.median(small)


def opening_ms(directory):
    start_s = time.perf_counter()
    with Journal(directory, "line") as journal:
        assert len(journal.stored()) == LIVE_JOBS
        return 1000 * (time.perf_counter() - start_s)


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--jobs", type=int, default=50_000, help="jobs in the long history")
    jobs = parser.parse_args().jobs
    with tempfile.TemporaryDirectory() as folder:
        short, long = Path(folder, "short"), Path(folder, "long")
        fill(short, JOBS_A_COMMIT)
        large_ms, small_ms = fill(long, jobs)
        pairs = [(opening_ms(short), opening_ms(long)) for _ in range(15)]
    short_ms, long_ms = map(statistics.median, zip(*pairs, strict=True))
    verdict = "met" if long_ms <= MAX_OPENING_RATIO * short_ms else "missed"
    print("| Journal | Median | Target | |\n|---|---|---|---|")
    print(f"| Durable commit of 8 effects | {small_ms:.1f} ms | | |")
    print(f"| Durable commit of {8 * JOBS_A_COMMIT:,} effects | {large_ms:.0f} ms | | |")
    print(f"| Opening with {JOBS_A_COMMIT} jobs of history | {short_ms:.1f} ms | | |")
    print(
        f"| Opening with {jobs:,} | {long_ms:.1f} ms | at most {MAX_OPENING_RATIO} times that | {verdict} |"
    )


if __name__ == "__main__":
    main()
