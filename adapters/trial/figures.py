"""What a trial came to. Its fields are the keys of `hoistline trial --json`."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import accumulate

from adapters.simulator.findings import Finding
from adapters.trial.run import TrialShift
from controller.model.messages.plant import JobMessage
from controller.model.units import Window
from controller.model.utilisation import utilisation

PROMISE_TOLERANCE_MS = 60_000
_FEWEST_ENDS_FOR_A_PACE, _FEWEST_ENDS_ON_A_FULL_LINE = 3, 8


@dataclass(frozen=True, slots=True)
class TrialFigures:
    line: str
    elapsed_s: float  # From the first order to the last load's end, or to where the trial stopped.
    ordered: int
    completed: int
    rejected: dict[str, str]  # The reason, by job.
    unfinished: dict[str, str]  # What each waits for, by job.
    stood_still: bool
    seconds_a_load: float | None
    loads_an_hour: float | None
    line_was_full: bool  # If not, or not for long enough, the two above are the figure below.
    seconds_a_load_with_draining: float | None  # From the end of the first quarter of the loads to the last.
    soaks: int
    soaks_outside: int
    soak_causes: dict[str, int]
    promises_kept: int
    worst_slip_s: float
    promised_end_s: float | None  # The last load's end, as promised and as it happened.
    end_s: float | None
    revised_jobs: int
    revisions: int
    loads_out_of_turn: int  # They set out before a load that was promised an earlier start.
    deviations: dict[str, int]  # In the controller's records, by kind.
    faults: int
    failed_commands: int
    failure_reasons: dict[str, int]
    interlock_stops: int
    interlock_causes: dict[str, int]
    alarms: int
    root_alarms: int
    root_alarm_codes: dict[str, int]
    bottleneck: str | None
    busy: dict[str, float]  # Shares of the elapsed time, by hoist and tank.
    violation_counts: dict[str, int]
    violations: list[Finding]

    @property
    def clean(self) -> bool:
        return not (self.violation_counts or self.rejected or self.stood_still)


def figures_of(trial: TrialShift) -> TrialFigures:
    logbook, judge, zero_ms = trial.logbook, trial.plant.judge, trial.logbook.start_ms
    jobs = list(logbook.jobs.values())
    completed = [job for job in jobs if job.state == "completed"]
    ends_ms = [job.end_ms for job in completed if job.end_ms is not None]
    slips_ms = [_slip_ms(job) for job in completed]
    promised_ms = [job.promised_end_ms for job in jobs if job.promised_end_ms is not None]
    elapsed_ms = max(ends_ms) - zero_ms if ends_ms and not logbook.open_jobs else trial.elapsed_ms
    spans_ms = [(job.steps[0].actual_leave_ms or job.end_ms, job.end_ms) for job in completed if job.end_ms]
    full_ms, draining_ms = paces_ms(spans_ms)
    pace_ms = full_ms or draining_ms
    as_run = logbook.as_run()
    usage = utilisation(trial.plant.line, as_run.jobs, as_run.paths, 0, elapsed_ms)
    roots = Counter(alarm.code for alarm in logbook.alarms if alarm.caused_by is None)
    return TrialFigures(
        line=trial.plant.line.id,
        elapsed_s=elapsed_ms / 1000,
        ordered=len(logbook.ordered),
        completed=len(completed),
        rejected=logbook.rejected,
        unfinished={job.job_id: job.waiting_for for job in jobs if job.job_id not in logbook.ended},
        stood_still=trial.stood_still,
        seconds_a_load=round(pace_ms / 1000, 1) if pace_ms else None,
        loads_an_hour=round(3_600_000 / pace_ms, 2) if pace_ms else None,
        line_was_full=full_ms is not None,
        seconds_a_load_with_draining=round(draining_ms / 1000, 1) if draining_ms else None,
        soaks=len(logbook.stays),
        soaks_outside=judge.counts["overstay"] + judge.counts["understay"],
        soak_causes={str(blame): count for blame, count in trial.causes.soaks.items()},
        promises_kept=sum(slip_ms <= PROMISE_TOLERANCE_MS for slip_ms in slips_ms),
        worst_slip_s=max(slips_ms, default=0) / 1000,
        promised_end_s=(max(promised_ms) - zero_ms) / 1000 if promised_ms else None,
        end_s=(max(ends_ms) - zero_ms) / 1000 if ends_ms else None,
        revised_jobs=sum(job.revision > 1 for job in jobs),
        revisions=sum(max(0, job.revision - 1) for job in jobs),
        loads_out_of_turn=_out_of_turn(jobs),
        deviations=dict(Counter(deviation.kind for job in jobs for deviation in job.deviations)),
        faults=judge.tally.faults,
        failed_commands=logbook.failed_commands.total(),
        failure_reasons=dict(logbook.failed_commands),
        interlock_stops=judge.tally.interlock_stops,
        interlock_causes={str(blame): count for blame, count in trial.causes.stops.items()},
        alarms=len(logbook.alarms),
        root_alarms=roots.total(),
        root_alarm_codes=dict(roots),
        bottleneck=str(usage.bottleneck) if usage.bottleneck else None,
        busy={name: round(share, 3) for name, share in {**usage.hoists, **usage.stations}.items()},
        violation_counts={str(kind): count for kind, count in judge.counts.items()},
        violations=judge.violations,
    )


def paces_ms(spans_ms: Sequence[Window]) -> tuple[float | None, float | None]:
    """The mean time between loads' ends: while the line is full, and until it has drained.

    Each span is a load's setting out and its end. The line is full once a quarter of the loads have ended and
    the slowest could have passed through, and stays so until the last one sets out.
    """
    ends_ms = sorted(end_ms for _, end_ms in spans_ms)[len(spans_ms) // 4 :]
    if len(ends_ms) < _FEWEST_ENDS_FOR_A_PACE or len(ends_ms) == len(spans_ms):
        return None, None
    filled_ms = min(spans_ms)[0] + max(end_ms - start_ms for start_ms, end_ms in spans_ms)
    last_start_ms = max(spans_ms)[0]
    full_ms = [end_ms for end_ms in ends_ms if filled_ms <= end_ms <= last_start_ms]
    is_enough = len(full_ms) >= _FEWEST_ENDS_ON_A_FULL_LINE
    return _mean_gap_ms(full_ms) if is_enough else None, _mean_gap_ms(ends_ms)


def _mean_gap_ms(times_ms: Sequence[int]) -> float:
    return (times_ms[-1] - times_ms[0]) / (len(times_ms) - 1)


def _slip_ms(job: JobMessage) -> int:
    return max(0, job.end_ms - job.promised_end_ms) if job.end_ms and job.promised_end_ms else 0


def _out_of_turn(jobs: Sequence[JobMessage]) -> int:
    firsts = (job.steps[0] for job in jobs if job.steps)
    starts_ms = sorted(
        (s.actual_leave_ms, s.planned_leave_ms) for s in firsts if s.actual_leave_ms and s.planned_leave_ms
    )
    promised_ms = [planned_ms for _, planned_ms in reversed(starts_ms)]
    return sum(
        own_ms > least_ms for own_ms, least_ms in zip(promised_ms, accumulate(promised_ms, min), strict=True)
    )
