"""The pace of a full line and the promises that it keeps, in virtual time with default settings.

Each row gives the arguments with which `hoistline trial` repeats it.
"""

import argparse
import json
import sys
from statistics import median

from adapters.files.lines import read_line
from adapters.files.orders import read_order
from adapters.trial.figures import figures_of
from adapters.trial.ordering import orders_to_send
from adapters.trial.run import TrialOptions, TrialShift
from controller.supervision.policy import Policy
from tests.support.command_line import hoistline
from tests.support.measuring import print_row

# The line and order, and the most seconds a load: one at a time, and as one batch with late moves.
CASES = (
    ("phillips-unger-1 phillips-unger-20", 550, 580),
    ("phillips-unger-2 phillips-unger-20", 290, 310),
    ("pcb-copper pcb-copper-a30", 340, 345),
    ("pcb-copper pcb-copper-mix30", 375, None),
    ("anodising anodising-mix40", 250, None),
    ("zinc-rack zinc-rack-mix24", None, None),
    ("nickel-rack nickel-rack-mix24", None, None),
)
AIMS = ("pcb-copper pcb-copper-mix30", "anodising anodising-mix40")  # Missing these fails no run.
MOST_SLIP_AFTER_A_STOP_S = 600
STOPS_AT_S = (1500, 3000, 4500, 6000, 7500)


def trial(arguments):
    return json.loads(hoistline("trial", *arguments.split(), "--json").stdout)


def is_sound(figures):
    return figures["completed"] == figures["ordered"] and not figures["violation_counts"]


def is_safe(figures):
    """Overstays have a row of their own."""
    return figures["completed"] == figures["ordered"] and set(figures["violation_counts"]) <= {"overstay"}


def pace_text(figures):
    draining = f"{figures['seconds_a_load_with_draining']} with draining"
    return f"{figures['seconds_a_load']} s a load ({draining})" if figures["line_was_full"] else draining


def one_at_a_time(options):
    for case, target_s, _ in CASES:
        loads = options.loads * 3 // 2 if "mix" in case else options.loads  # Long recipes fill a line slowly.
        arguments = f"{case} --loads {loads} --every 60"
        figures, batch = trial(arguments), trial(f"{case} --loads {loads}")
        pace_s = figures["seconds_a_load"]
        measured = f"{pace_text(figures)}, {figures['revisions']} revisions; one batch: {pace_text(batch)}"
        unrevised = is_sound(figures) and not figures["revisions"]
        met = unrevised and pace_s <= (target_s or pace_s)
        target = f"{'aim: ' * (case in AIMS)}{target_s} s, no revision" if target_s else "no revision"
        print_row(f"`{arguments}`", measured, target, met)
        yield unrevised if case in AIMS else met


def late_moves(options):
    for case, _, target_s in CASES:
        if target_s:
            arguments = f"{case} --loads {options.loads} --jitter 2"
            runs = [trial(f"{arguments} --seed {seed}") for seed in range(options.seeds)]
            paces_s = [figures["seconds_a_load"] for figures in runs]
            stops, outside = (
                sum(figures[key] for figures in runs) for key in ("interlock_stops", "soaks_outside")
            )
            measured = f"{median(paces_s)} s a load (worst {max(paces_s)}), {stops} stops"
            met = median(paces_s) <= target_s and not stops and all(map(is_safe, runs))
            print_row(
                f"`{arguments}`, {options.seeds} seeds", measured, f"{target_s} s, no interlock stop", met
            )
            print_row("Their soaks outside the windows", outside, "aim: none", not outside)
            yield met


def stopped_hoist(options):
    arguments = "pcb-copper pcb-copper-mix30 --loads 24 --fault hoist-failure,on={},at={},for=120"
    runs = [trial(arguments.format(hoist, at_s)) for hoist in ("H1", "H2") for at_s in STOPS_AT_S]
    slips_s, out_of_turn = (
        [figures["worst_slip_s"] for figures in runs],
        sum(f["loads_out_of_turn"] for f in runs),
    )
    measured = (
        f"worst slip {max(slips_s):.0f} s (median {median(slips_s):.0f}), {out_of_turn} loads out of turn"
    )
    met = max(slips_s) <= MOST_SLIP_AFTER_A_STOP_S and all(figures["completed"] == 24 for figures in runs)
    print_row(
        f"`{arguments.format('H', 'T')}`, {len(runs)} runs", measured, f"{MOST_SLIP_AFTER_A_STOP_S} s", met
    )
    yield met


def flexible(options):
    most_s = Policy().max_slip_ms / 1000
    for case in (CASES[0][0], CASES[3][0]):
        arguments = f"{case} --loads {options.loads // 2} --every 200 --replanning flexible"
        figures = trial(arguments)
        met = is_sound(figures) and figures["worst_slip_s"] <= most_s
        measured = f"worst slip {figures['worst_slip_s']:.0f} s, {figures['seconds_a_load']} s a load"
        print_row(f"`{arguments}`", measured, f"{most_s:g} s", met)
        yield met


def rush_order(options):
    """The last of 16 copper loads has a high priority."""
    [order] = orders_to_send(read_order("pcb-copper-a30"), 16, one_at_a_time=False)
    urgent = order.jobs[-1].model_copy(update={"priority": 10})
    order, ends_s = order.model_copy(update={"jobs": [*order.jobs[:-1], urgent]}), {}
    for rush in (False, True):
        shift = TrialShift(read_line("pcb-copper"), order, TrialOptions(Policy(rush=rush), every_ms=60_000))
        shift.run()
        ends_s[rush] = (shift.logbook.jobs[urgent.job_id].end_ms - shift.logbook.start_ms) / 1000
    told = {
        moved.job_id: moved.slip_ms for moved in shift.logbook.replies[-1].moved_jobs if moved.slip_ms > 0
    }
    slips_ms = {job.job_id: job.end_ms - job.promised_end_ms for job in shift.logbook.jobs.values()}
    truthful = told == {job_id: slip_ms for job_id, slip_ms in slips_ms.items() if slip_ms > 0}
    measured = (
        f"ends {ends_s[False] - ends_s[True]:.0f} s sooner; the reply names {len(told)} promises that move"
    )
    met = ends_s[True] < ends_s[False] and bool(told) and truthful and figures_of(shift).clean
    print_row(
        "A rush order behind 15 others, with `rush`", measured, "it passes, and every slip is told", met
    )
    yield met


def lone_job(options):
    """A slot in a pattern must not hold up a job that finds the line empty."""
    arguments = "phillips-unger-1 phillips-unger-20 --loads 4 --every 3000"
    shift = TrialShift(
        read_line("phillips-unger-1"),
        read_order("phillips-unger-20"),
        TrialOptions(every_ms=3_000_000, loads=4),
    )
    shift.run()
    wait_s = max(job.steps[0].actual_leave_ms - job.received_ms for job in shift.logbook.jobs.values()) / 1000
    print_row(
        f"`{arguments}`", f"the longest wait for the first lift is {wait_s:.1f} s", "10 s", wait_s <= 10
    )
    yield wait_s <= 10


PARTS = {
    part.__name__: part for part in (one_at_a_time, lone_job, late_moves, stopped_hoist, flexible, rush_order)
}


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--loads", type=int, default=40)
    parser.add_argument("--seeds", type=int, default=3, help="of the jitter")
    parser.add_argument("--only", choices=PARTS, action="append")
    options = parser.parse_args()
    print("| Trial | Measured | Target | Result |\n|---|---|---|---|", flush=True)
    results = [met for name in options.only or PARTS for met in PARTS[name](options)]
    return 0 if all(results) else 1


if __name__ == "__main__":
    sys.exit(main())
