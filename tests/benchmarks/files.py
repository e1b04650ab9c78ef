"""How quickly a file past a limit is refused, and how the cost of reading grows below the limits."""

import argparse
import io
import json
import os
import subprocess
import sys
import tempfile
import time
import tracemalloc
import warnings
from pathlib import Path

from adapters.files.lines import read_line
from adapters.files.orders import read_order
from adapters.files.plans import read_plan
from tests.support.line_files import SOUND
from tests.support.oversized import COSTLY, OVERSIZED
from tests.support.sheets import workbook

MAX_S, MAX_MB = 2, 300
MAX_GROWTH = 15  # At ten times the size.
HEADER = ["Job", "Recipe", "Qty", "Due", "Lot", "Description"]


def command_cost(path):
    """Seconds, CPU seconds, peak megabytes and exit status of the whole command."""
    files = [path] if path.suffix == ".toml" else ["pcb-copper", path, path.with_name("plan.json")]
    command = [sys.executable, "-m", "adapters.cli", "verify" if files[1:] else "check", *files]
    start_s = time.perf_counter()
    with subprocess.Popen(command, stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL) as process:
        _, status, usage = os.wait4(process.pid, 0)
    return (
        time.perf_counter() - start_s,
        usage.ru_utime + usage.ru_stime,
        usage.ru_maxrss / 1024,
        os.waitstatus_to_exitcode(status),
    )


def write_large_files(folder):
    Path(folder, "plan.json").write_text('{"jobs": []}')
    for index, (name, make, *_) in enumerate([*OVERSIZED, *COSTLY]):
        Path(folder, f"{index}.{name.split()[0].lower()}").write_bytes(make())


def rows(count):
    return [[f"WO {n}", "A", 1, "2030-01-31 14:00Z", f"L{n // 9}", "Größe M8"] for n in range(count)]


def as_csv(count):
    return "\n".join(";".join(map(str, row)) for row in [HEADER, *rows(count)]).encode()


def as_xlsx(count):
    workbook(HEADER, *rows(count)).save(saved := io.BytesIO())
    return saved.getvalue()


def as_json(count):
    steps = [{"process": "etch", "min_s": 60, "max_s": 90}] * 13
    return json.dumps(
        {"order_id": "o", "jobs": [{"job_id": n, "steps": steps} for n in range(count)]}
    ).encode()


def as_line(count):
    stations = (
        f'[[stations]]\nid = "S{n}"\nprocess = "p{n}"\nposition_m = {n / 200}\n' for n in range(count)
    )
    steps = ", ".join(f'{{ process = "p{n}", min_s = 60 }}' for n in range(13))
    recipes = (f'[[recipes]]\nid = "R{n}"\nsteps = [{steps}]\n' for n in range(count))
    return "\n".join([SOUND, *stations, *recipes]).encode()


def as_plan(count):
    steps = [{"station": "T1", "enter_s": 1.5, "leave_s": 70, "hoist": "H1"}] * 13
    return json.dumps({"jobs": [{"job_id": f"J{n}", "steps": steps} for n in range(count)]}).encode()


def reading_cost(read, path, content, repeats):
    """The least CPU seconds, and the peak of the bytes allocated."""
    path.write_bytes(content)
    times_s = []
    for _ in range(repeats):
        start_s = time.process_time()
        read(path)
        times_s.append(time.process_time() - start_s)
    tracemalloc.start()
    read(path)
    peak_bytes = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    return min(times_s), peak_bytes


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--size", type=int, default=99, help="the usual number of jobs, stations or recipes")
    parser.add_argument("--repeats", type=int, default=3)
    options = parser.parse_args()
    warnings.simplefilter("ignore")
    with tempfile.TemporaryDirectory() as folder:
        # In another process, since a child's peak memory starts at its parent's.
        script = f"from tests.benchmarks.files import write_large_files; write_large_files({folder!r})"
        subprocess.run([sys.executable, "-c", script], check=True)
        print(f"| File | Answer | Time | CPU | Memory | Within {MAX_S} s and {MAX_MB} MB |")
        print("|---|---|---|---|---|---|")
        for index, (name, *_) in enumerate([*OVERSIZED, *COSTLY]):
            [path] = Path(folder).glob(f"{index}.*")
            time_s, cpu_s, peak_mb, status = min(command_cost(path) for _ in range(options.repeats))
            met = time_s <= MAX_S and peak_mb <= MAX_MB and (status == 2) == (index < len(OVERSIZED))
            verdict = "met" if met else "missed"
            answer = "refused" if status == 2 else "read"
            print(f"| {name} | {answer} | {time_s:.2f} s | {cpu_s:.2f} s | {peak_mb:.0f} MB | {verdict} |")
        print(
            f"\n| Reading {10 * options.size} against {options.size} | CPU | Growth in time | In memory "
            f"| At most {MAX_GROWTH} |"
        )
        print("|---|---|---|---|---|")
        for name, read, make in (
            ("jobs in CSV", read_order, as_csv),
            ("jobs in xlsx", read_order, as_xlsx),
            ("jobs of 13 steps in JSON", read_order, as_json),
            ("stations and recipes", read_line, as_line),
            ("jobs of a plan", read_plan, as_plan),
        ):
            sizes = (options.size, 10 * options.size)
            usual, large = (reading_cost(read, Path(folder, "file"), make(n), options.repeats) for n in sizes)
            growths = [after / before for before, after in zip(usual, large, strict=True)]
            verdict = "met" if max(growths) <= MAX_GROWTH else "missed"
            print(f"| {name} | {large[0]:.2f} s | {growths[0]:.1f} | {growths[1]:.1f} | {verdict} |")


if __name__ == "__main__":
    main()
