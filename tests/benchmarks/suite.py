"""Runs the benchmarks one after the other, each in a process of its own. Use an otherwise idle machine."""

import argparse
import subprocess
import sys

PLANNING = ("quality", "cycles", "envelope", "swarm", "insertion", "verifier", "repair")
VIRTUAL_TIME = ("pace", "promises", "alarms")
SERVICE = ("files", "journal", "latency", "many_lines", "bridge_load")
USUAL = (*PLANNING, *VIRTUAL_TIME, *SERVICE)
# These take long, or need a browser or a clustered broker.
ON_REQUEST = (
    *("real_plant", "console", "dashboard", "bridge_line", "bridge_shifts", "bridge_outages"),
    *("cluster", "kills", "kills_with_people", "shifts", "month"),
)


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("names", nargs="*", help=f"by default {' '.join(USUAL)}; also {' '.join(ON_REQUEST)}")
    parser.add_argument("--flowshop", help="a folder of flow shop instances with their optima.csv")
    parser.add_argument("--hoist-benchmarks", help="a folder of one-hoist lines with their cycles.csv")
    options = parser.parse_args()
    if unknown := set(options.names) - {*USUAL, *ON_REQUEST}:
        parser.error(f"there is no benchmark {', '.join(sorted(unknown))}")
    folders = {
        "quality": ("--flowshop", options.flowshop),
        "cycles": ("--hoist-benchmarks", options.hoist_benchmarks),
    }
    failed = []
    for name in options.names or USUAL:
        print(f"\n## {name}\n", flush=True)
        arguments = folders[name] if name in folders and folders[name][1] else ()
        if subprocess.run(
            [sys.executable, "-m", f"tests.benchmarks.{name}", *arguments], check=False
        ).returncode:
            failed.append(name)
    return f"\nThese failed: {', '.join(failed)}" if failed else 0


if __name__ == "__main__":
    sys.exit(main())
