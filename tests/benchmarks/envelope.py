"""What the envelope costs in throughput on two hoists, and whether drives inside it keep their clearance.

The cost is against the same run times with neighbours kept apart as if each drive went at an even speed and
got out of the way at once. No real drive could keep that plan, so the figure is the most that there is to
gain.
"""

import random
from dataclasses import replace
from unittest.mock import patch

from controller.scheduling.motion import paths
from controller.scheduling.motion.envelopes import drive_of
from controller.scheduling.planner import warm_up
from controller.scheduling.tables import build_timelines, line_tables
from tests.benchmarks import cycles
from tests.support.drives import check_packed_line
from tests.support.planning import example

RAMP_UM_S2 = 150_000
LINES = {
    "phillips-unger-2": "phillips-unger-20",
    "pcb-copper": "pcb-copper-a30",
    "nickel-rack": "nickel-rack-mix24",
}
KEYS = (
    ("ramps",),
    ("ramps", "measured_runs"),
    ("stop_at_stations",),
    ("ramps", "measured_runs", "stop_at_stations"),
)


def with_rails(line, **changes):
    return replace(line, rails=tuple(replace(rail, **changes) for rail in line.rails))


def makespan_without_envelopes_ms(line, jobs, options):
    def unpadded(line, hoist_id):
        return drive_of(line, hoist_id)._replace(lead_ms=0, trail_ms=0)

    with (
        patch.object(line_tables, "drive_of", unpadded),
        patch.object(build_timelines, "drive_of", unpadded),
        patch.object(paths, "derive_paths", return_value={}),
        patch.object(cycles, "verify", return_value=[]),
    ):
        return cycles.searched_plan(replace(line), jobs, options).makespan_ms  # A copy has tables of its own.


def main():
    parser = cycles.search_options(__doc__)
    parser.add_argument("--random-lines", type=int, default=500, help="for each set of keys")
    options = parser.parse_args()
    warm_up()
    print("| Makespan, s | No ramps | Ramps, no envelope | Ramps | Cost | And stops at stations |")
    print("|---" * 6 + "|")
    for name, order in LINES.items():
        line, jobs = example(name, order)
        ramped = line if line.rails[0].ramps_um_s2 else with_rails(line, ramps_um_s2=(RAMP_UM_S2,) * 2)
        variants = (
            with_rails(line, ramps_um_s2=None, settle_ms=0),
            ramped,
            with_rails(ramped, stop_at_stations=True),
        )
        ideal, real, stopping = (
            f"{cycles.searched_plan(variant, jobs, options).makespan_ms / 1000:.0f}" for variant in variants
        )
        bare_s = makespan_without_envelopes_ms(ramped, jobs, options) / 1000
        print(
            f"| `{name}` | {ideal} | {bare_s:.0f} | {real} | {float(real) / bare_s - 1:.1%} | {stopping} |",
            flush=True,
        )
    seeds = range(options.random_lines)
    spare_mm = min(check_packed_line(seed, keys, random.Random(seed)) for keys in KEYS for seed in seeds)
    verdict = "met" if spare_mm > -0.01 else "missed"
    print(
        f"\nLeast spare clearance on {len(KEYS) * len(seeds)} lines: {spare_mm:z.2f} mm, target 0: {verdict}"
    )


if __name__ == "__main__":
    main()
