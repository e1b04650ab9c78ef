"""How far promises slip when one hoist stops for a while, in whole shifts in virtual time."""

import argparse
import statistics
import sys

from adapters.files.lines import read_line
from adapters.files.orders import read_order
from adapters.simulator.faults import Fault
from adapters.trial.figures import figures_of
from adapters.trial.run import TrialOptions, TrialShift
from controller.supervision.planning_task import warm_up

SLIP_TARGET_S = 600


def shift_with(line, order, loads, faults):
    """The shift's figures, and its jobs in their order of loading."""
    trial = TrialShift(line, order, TrialOptions(loads=loads, faults=faults))
    trial.run()
    plans = sorted(trial.logbook.as_run().jobs, key=lambda plan: plan.visits[0].leave_ms)
    return figures_of(trial), [plan.job.id for plan in plans]


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--line", default="pcb-copper")
    parser.add_argument("--order", default="pcb-copper-mix30")
    parser.add_argument("--loads", type=int, default=24)
    parser.add_argument("--stop", type=int, default=120, help="for so many seconds")
    parser.add_argument("--moments", type=int, default=10, help="instants at which each hoist stops")
    options = parser.parse_args()
    warm_up()
    line = read_line(options.line)
    order = read_order(options.order)
    calm, booked_order = shift_with(line, order, options.loads, ())
    print(
        "| Hoist | Stops at s | Worst slip s | Order of loading | Soaks outside | Loads done |\n"
        + "|---" * 6
        + "|"
    )
    slips_s, all_done = [], True
    for moment in range(1, options.moments + 1):
        at_s = round(calm.end_s * moment / (options.moments + 1))
        for hoist in line.hoists:
            fault = Fault("hoist-failure", 1000 * at_s, hoist.id, 1000 * options.stop)
            figures, loaded = shift_with(line, order, options.loads, [fault])
            slips_s.append(figures.worst_slip_s)
            all_done &= figures.completed == options.loads
            kept = "kept" if loaded == booked_order else "changed"
            cells = hoist.id, at_s, round(slips_s[-1]), kept, figures.soaks_outside, figures.completed
            print(f"| {' | '.join(map(str, cells))} |", flush=True)
    is_met = all_done and max(slips_s) <= SLIP_TARGET_S
    print(
        f"\nThe worst slip is {max(slips_s):.0f} s, and the median of the shifts' worst is "
        f"{statistics.median(slips_s):.0f} s. Target {SLIP_TARGET_S} s: {'met' if is_met else 'missed'}."
    )
    return 0 if is_met else 1


if __name__ == "__main__":
    sys.exit(main())
