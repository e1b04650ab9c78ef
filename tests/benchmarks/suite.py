"""Runs the benchmarks one after the other, each in a process of its own. Use an otherwise idle machine."""

import argparse
import subprocess
import sys

SPEED = ("quality", "stream", "swarm", "insertion", "verifier", "repair", "journal", "latency", "many_lines")
ENDURANCE = ("dashboard", "kills", "shifts", "month")


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("names", nargs="*", help=f"by default {' '.join(SPEED)}; also {' '.join(ENDURANCE)}")
    parser.add_argument("--flowshop", help="a folder of flow shop instances with their optima.csv")
    options = parser.parse_args()
    if unknown := set(options.names) - {*SPEED, *ENDURANCE}:
        parser.error(f"there is no benchmark {', '.join(sorted(unknown))}")
    failed = []
    for name in options.names or SPEED:
        arguments = ["--flowshop", options.flowshop] if name == "quality" and options.flowshop else []
        print(f"\n## {name}\n", flush=True)
        if subprocess.run(
            [sys.executable, "-m", f"tests.benchmarks.{name}", *arguments], check=False
        ).returncode:
            failed.append(name)
    return f"\nThese failed: {', '.join(failed)}" if failed else 0


if __name__ == "__main__":
    sys.exit(main())
