"""A trial's figures in words."""

from collections.abc import Mapping

from adapters.cli.terminal import counted, printable
from adapters.simulator.summary import LISTED_VIOLATIONS, clock_text
from adapters.trial.figures import PROMISE_TOLERANCE_MS, TrialFigures


def describe_trial(figures: TrialFigures) -> str:
    when = "on the full line" if figures.line_was_full else "with filling and draining"
    pace = f"{figures.loads_an_hour} loads an hour, {figures.seconds_a_load} s a load, {when}"
    kept = f"{figures.promises_kept} of {figures.completed} within {PROMISE_TOLERANCE_MS // 1000} s"
    revised = f"{counted(figures.revisions, 'revision')} of {counted(figures.revised_jobs, 'accepted job')}"
    if figures.loads_out_of_turn:
        revised += f"; {counted(figures.loads_out_of_turn, 'load')} started out of turn"
    rows = {
        "Line time": clock_text(round(figures.elapsed_s * 1000)),
        "Loads": f"{figures.completed} of {figures.ordered} completed",
        "Pace": pace if figures.seconds_a_load else "too few loads to tell",
        "Bottleneck": figures.bottleneck or "none",
        "Soaks outside": f"{figures.soaks_outside} of {figures.soaks}{_causes(figures.soak_causes)}",
        "Promises kept": f"{kept}; the worst slip is {figures.worst_slip_s:.0f} s",
        "Replanning": revised if figures.revisions else "no accepted job was revised",
        "Faults injected": figures.faults,
        "Failed commands": _by_kind(figures.failure_reasons),
        "Interlock stops": f"{figures.interlock_stops}{_causes(figures.interlock_causes)}",
        "Root alarms": _by_kind(figures.root_alarm_codes),
        "Violations": _by_kind(figures.violation_counts),
    }
    lines = [f"{name:<17}{value}" for name, value in rows.items()]
    lines += [f"  {violation}" for violation in figures.violations[:LISTED_VIOLATIONS]]
    lines += [f"Rejected: {reason}" for reason in dict.fromkeys(figures.rejected.values())]
    if figures.stood_still:
        lines.append("The line came to a standstill.")
        waiting = [f"  {job_id} waits for: {cause}" for job_id, cause in figures.unfinished.items() if cause]
        lines += waiting[:LISTED_VIOLATIONS]
    return "\n".join(map(printable, lines))


def _by_kind(counts: Mapping[str, int]) -> str:
    ranked = sorted(counts.items(), key=lambda item: -item[1])
    return ", ".join(f"{count} {kind}" for kind, count in ranked) or "none"


def _causes(counts: Mapping[str, int]) -> str:
    return f", from: {_by_kind(counts)}" if counts else ""
