"""What a trial came to. Its fields are the keys of `hoistline trial --json`."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import accumulate

from adapters.simulator.findings import Finding
from adapters.trial.run import TrialShift
from controller.model.messages.plant import JobMessage
from controller.model.utilisation import utilisation

PROMISE_TOLERANCE_MS = 60_000
_FEWEST_LOADS_FOR_A_PACE = 4


@dataclass(frozen=True, slots=True)
class TrialFigures:
    line: str
    elapsed_s: float  # From the first order to the last load's end, or to where the trial stopped.
    ordered: int
    completed: int
    rejected: dict[str, str]  # The reason, by job.
    unfinished: dict[str, str]  # What each waits for, by job.
    stood_still: bool
    seconds_a_load: float | None  # On the full line.
    loads_an_hour: float | None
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
    pace_ms = steady_pace_ms(ends_ms)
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


def steady_pace_ms(ends_ms: Sequence[int]) -> float | None:
    """The mean time from one load's end to the next, once the first quarter have filled the line."""
    if len(ends_ms) < _FEWEST_LOADS_FOR_A_PACE:
        return None
    steady_ms = sorted(ends_ms)[len(ends_ms) // 4 :]
    return (steady_ms[-1] - steady_ms[0]) / (len(steady_ms) - 1)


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
