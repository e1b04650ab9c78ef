"""What a commit costs, whether opening the journal slows down as its history grows, and a lot's record."""

import argparse
import sqlite3
import statistics
import subprocess
import sys
import tempfile
import time
from contextlib import closing
from pathlib import Path

from adapters.journal import Journal, layout
from controller.supervision.interface import Publish, Remember, Store
from tests.support.records import NOON_MS, event, job_record, step_record, travel

READINGS = {
    "limits": {"temperature_c": (55, 65)},
    "measured": {"temperature_c": {"min": 58, "max": 61, "mean": 60}},
}
STEPS = tuple(step_record(NOON_MS + 80_000 * index, **READINGS) for index in range(13))
LOADS_A_LOT = 100
MAX_LOT_S = 2
LIVE_JOBS = 200
JOBS_A_COMMIT = 500
MAX_OPENING_RATIO = 1.5


def effects_of_job(number):
    """Eight effects. The live state keeps its size, while history grows."""
    labels = {"lot": f"L{number // LOADS_A_LOT}", "part": f"P{number % 300}"}
    job = job_record(f"J{number}", f"O{number}", NOON_MS + 400_000 * number, steps=STEPS, **labels)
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


def lot_s(directory, lot, form):
    """The whole command, from the start of Python. The median of three."""
    command = [sys.executable, "-m", "adapters.cli", "report", "--state-dir", directory, "--lot", lot]
    times_s = []
    for _ in range(3):
        start_s = time.perf_counter()
        printed = subprocess.run(
            [*command, "--format", form], capture_output=True, text=True, check=True
        ).stdout
        times_s.append(time.perf_counter() - start_s)
        assert printed.count(lot) >= LOADS_A_LOT
    return statistics.median(times_s)


def lot_times_s(directory, jobs):
    last_lot = f"L{jobs // LOADS_A_LOT - 1}"
    times_s = {f"as {form}": lot_s(directory, last_lot, form) for form in ("table", "csv", "json", "html")}
    with closing(sqlite3.connect(directory / layout.FILE_NAME)) as db:
        db.execute("DROP INDEX jobs_by_lot")
    return times_s | {"as html, with no index, as after an upgrade": lot_s(directory, last_lot, "html")}


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--jobs", type=int, default=50_000, help="jobs in the long history")
    jobs = parser.parse_args().jobs
    with tempfile.TemporaryDirectory() as folder:
        short, long = Path(folder, "short"), Path(folder, "long")
        fill(short, JOBS_A_COMMIT)
        large_ms, small_ms = fill(long, jobs)
        pairs = [(opening_ms(short), opening_ms(long)) for _ in range(15)]
        lots_s = lot_times_s(long, jobs)
    short_ms, long_ms = map(statistics.median, zip(*pairs, strict=True))
    verdict = "met" if long_ms <= MAX_OPENING_RATIO * short_ms else "missed"
    print("| Journal | Median | Target | |\n|---|---|---|---|")
    print(f"| Durable commit of 8 effects | {small_ms:.1f} ms | | |")
    print(f"| Durable commit of {8 * JOBS_A_COMMIT:,} effects | {large_ms:.0f} ms | | |")
    print(f"| Opening with {JOBS_A_COMMIT} jobs of history | {short_ms:.1f} ms | | |")
    print(
        f"| Opening with {jobs:,} | {long_ms:.1f} ms | at most {MAX_OPENING_RATIO} times that | {verdict} |"
    )
    for how, time_s in lots_s.items():
        verdict = "met" if time_s < MAX_LOT_S else "missed"
        print(
            f"| A lot of {LOADS_A_LOT} loads among {jobs:,}, {how} | {time_s:.2f} s "
            f"| under {MAX_LOT_S} s | {verdict} |"
        )


if __name__ == "__main__":
    main()
