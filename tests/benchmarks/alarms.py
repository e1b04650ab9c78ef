"""How many root alarms one fault raises in ten minutes, on a line with 24 mixed loads."""

import argparse
import sys
from collections import Counter

from adapters.files.lines import read_line
from adapters.files.orders import read_order
from adapters.simulator.fault_flags import read_faults
from adapters.trial.run import TrialOptions, TrialShift
from controller.supervision.policy import Policy
from tests.support.measuring import print_row

MOST_ROOT_ALARMS = 3
WATCHED_MS = 600_000
COPPER, ZINC = ("pcb-copper", "pcb-copper-mix30"), ("zinc-rack", "zinc-rack-mix24")
FAULTS = (
    *((COPPER, f"hoist-failure,on={hoist},for=120") for hoist in ("H1", "H2")),
    *((COPPER, f"{kind},on=H1,for=120") for kind in ("hoist-failure-carrying", "hoist-delay", "silence")),
    *(
        (COPPER, f"{kind},on=H1,for=120")
        for kind in ("disconnect", "reboot", "refuse", "ignore", "clock-offset")
    ),
    *((COPPER, f"tank-failure,on={tank},for=300") for tank in ("T05", "T12")),
    (COPPER, "unavailable,on=H1,notice=60,for=120"),
    (COPPER, "move-load"),
    (COPPER, "remove-load"),
    (COPPER, "rework"),
    (COPPER, "adjust,for=120"),
    (ZINC, "no-signal,on=T10,for=600"),
    (ZINC, "drift,on=T01,for=600,percent=40"),
)


def alarms_after(example, fault, at_s):
    """Root alarms by code, and the number of all alarms."""
    line, policy = read_line(example[0]), Policy(search_ms=200)
    faults = read_faults([f"{fault},at={at_s}"], line)
    options = TrialOptions(policy, faults=faults, loads=24, duration_ms=1000 * at_s + WATCHED_MS)
    shift = TrialShift(line, read_order(example[1]), options)
    shift.run()
    raised = [alarm for alarm in shift.logbook.alarms if alarm.raised_ms >= options.start_ms + 1000 * at_s]
    return Counter(alarm.code for alarm in raised if alarm.caused_by is None), len(raised)


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument(
        "--at", type=int, nargs="+", default=(3000, 4500, 6000), help="when the fault strikes"
    )
    options = parser.parse_args()
    print("| Fault | Root alarms, at the worst moment | Target | Result |\n|---|---|---|---|", flush=True)
    all_met = True
    for example, fault in FAULTS:
        runs = [alarms_after(example, fault, at_s) for at_s in options.at]
        roots, raised = max(runs, key=lambda run: (run[0].total(), run[1]))
        met = roots.total() <= MOST_ROOT_ALARMS
        measured = f"{roots.total()} of {raised} alarms ({', '.join(roots) or 'none'})"
        print_row(f"`{fault}` on `{example[0]}`", measured, MOST_ROOT_ALARMS, met)
        all_met &= met
    return 0 if all_met else 1


if __name__ == "__main__":
    sys.exit(main())
