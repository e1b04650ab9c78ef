"""A job's record as an auditor reads it: seconds, dates with their zone, and the steps counted from 1."""

from dataclasses import dataclass
from datetime import UTC, datetime, timedelta, tzinfo

from controller.model.input.ids import written_id
from controller.model.messages.plant import FINISHED_STATES, Deviation, JobMessage, StepRecord
from controller.model.units import from_milli

_EPOCH = datetime(1970, 1, 1, tzinfo=UTC)


@dataclass(frozen=True, slots=True)
class AuditDeviation:
    kind: str
    station: str
    time: datetime | None
    amount_s: float
    detail: str
    cause: str

    def __str__(self) -> str:
        amount = f" {self.amount_s} s" if self.amount_s else ""
        detail, cause = self.detail and f": {self.detail}", self.cause and f" (cause: {self.cause})"
        return f"{self.kind}{amount} at {self.station}{detail}{cause}"


@dataclass(frozen=True, slots=True)
class AuditChange:
    time: datetime | None
    action: str
    by: str
    text: str
    reason: str

    def __str__(self) -> str:
        reason = self.reason and f" (reason: {self.reason})"
        return f"{self.action} by {self.by or 'someone not named'}: {self.text}{reason}"


@dataclass(frozen=True, slots=True)
class AuditMeasured:
    min: float | None = None
    max: float | None = None
    mean: float | None = None

    @property
    def is_missing(self) -> bool:
        return self.min is None or self.max is None


@dataclass(frozen=True, slots=True)
class AuditStep:
    step: int
    process: str
    station: str
    hoist: str | None
    critical: bool
    detour: bool
    min_s: float
    max_s: float | None
    planned_enter: datetime | None
    planned_leave: datetime | None
    planned_s: float | None
    actual_enter: datetime | None
    actual_leave: datetime | None
    actual_s: float | None
    outside_window_s: float | None  # Negative when short of the window.
    setpoints: dict[str, float]
    deviations: list[AuditDeviation]
    until_done: bool
    done: datetime | None
    limits: dict[str, tuple[float, float]]
    measured: dict[str, AuditMeasured]

    def limits_passed(self, name: str) -> list[str]:
        """Which of "low" and "high" a measured value was at some time."""
        values = self.measured[name]
        if name not in self.limits or values.min is None or values.max is None:
            return []
        least, most = self.limits[name]
        return ["low"] * (values.min < least) + ["high"] * (values.max > most)


@dataclass(frozen=True, slots=True)
class AuditJob:
    order_id: str
    job_id: str
    state: str
    recipe: str | None
    description: str
    received: datetime | None
    due: datetime | None
    promised_end: datetime | None
    steps: list[AuditStep]
    other_deviations: list[AuditDeviation]  # Those of no step in the record.
    lot: str
    part: str
    carrier: str
    recipe_revision: str
    simulated: bool
    written_order_id: str
    written_job_id: str
    changes: list[AuditChange]

    @property
    def numbered_deviations(self) -> list[tuple[int | None, AuditDeviation]]:
        placed = [(step.step, deviation) for step in self.steps for deviation in step.deviations]
        return [*placed, *((None, deviation) for deviation in self.other_deviations)]

    @property
    def deviates(self) -> bool:
        """The figures count too, whether or not the controller recorded a deviation for them."""
        return bool(self.numbered_deviations) or any(
            step.outside_window_s or any(map(step.limits_passed, step.measured)) for step in self.steps
        )

    @property
    def missing_measurements(self) -> int:
        return sum(values.is_missing for step in self.steps for values in step.measured.values())


def to_moment(time_ms: int | None, zone: tzinfo) -> datetime | None:
    """None also for a time that no calendar holds, which stands for never."""
    try:
        return None if time_ms is None else (_EPOCH + timedelta(milliseconds=time_ms)).astimezone(zone)
    except OverflowError:
        return None


def audit(job: JobMessage, zone: tzinfo, simulated: bool = False) -> AuditJob:
    """`simulated` marks the job as simulated even if none of its gateways said so."""
    by_step: dict[int, list[AuditDeviation]] = {}
    for deviation in job.deviations:
        by_step.setdefault(deviation.step, []).append(_deviation(deviation, zone))
    ended = job.state in FINISHED_STATES
    steps = [_step(index, step, by_step.pop(index, []), ended, zone) for index, step in enumerate(job.steps)]
    return AuditJob(
        order_id=job.order_id,
        job_id=job.job_id,
        state=job.state,
        recipe=job.recipe,
        description=job.description,
        received=to_moment(job.received_ms, zone),
        due=to_moment(job.due_ms, zone),
        promised_end=to_moment(job.promised_end_ms, zone),
        steps=steps,
        other_deviations=[deviation for deviations in by_step.values() for deviation in deviations],
        lot=job.lot,
        part=job.part,
        carrier=job.carrier,
        recipe_revision=job.recipe_revision,
        simulated=simulated or job.simulated,
        written_order_id=written_id(job.order_id),
        written_job_id=written_id(job.job_id),
        changes=[
            AuditChange(to_moment(c.time_ms, zone), c.action, c.by, c.text, c.reason) for c in job.changes
        ],
    )


def _deviation(deviation: Deviation, zone: tzinfo) -> AuditDeviation:
    moment, amount_s = to_moment(deviation.time_ms, zone), from_milli(deviation.amount_ms)
    return AuditDeviation(
        deviation.kind, deviation.station, moment, amount_s, deviation.detail, deviation.cause
    )


def _step(
    index: int, step: StepRecord, deviations: list[AuditDeviation], job_ended: bool, zone: tzinfo
) -> AuditStep:
    soak_ms = _between(step.actual_enter_ms, step.actual_leave_ms)
    return AuditStep(
        step=index + 1,
        process=step.process,
        station=step.station,
        hoist=step.hoist,
        critical=step.critical,
        detour=step.detour,
        min_s=from_milli(step.min_ms),
        max_s=_seconds(step.max_ms),
        planned_enter=to_moment(step.planned_enter_ms, zone),
        planned_leave=to_moment(step.planned_leave_ms, zone),
        planned_s=_seconds(_between(step.planned_enter_ms, step.planned_leave_ms)),
        actual_enter=to_moment(step.actual_enter_ms, zone),
        actual_leave=to_moment(step.actual_leave_ms, zone),
        actual_s=_seconds(soak_ms),
        outside_window_s=None if soak_ms is None else from_milli(_outside_window_ms(step, soak_ms)),
        setpoints=step.setpoints,
        deviations=deviations,
        until_done=step.until_done,
        done=to_moment(step.done_ms, zone),
        limits=step.limits,
        measured=_measured(step, job_ended),
    )


def _measured(step: StepRecord, job_ended: bool) -> dict[str, AuditMeasured]:
    """A value that has limits is missing once the soak is over without it."""
    found = {name: AuditMeasured(m.min, m.max, m.mean) for name, m in step.measured.items()}
    if step.actual_enter_ms is not None and (job_ended or step.actual_leave_ms is not None):
        return dict.fromkeys(step.limits, AuditMeasured()) | found
    return {name: values for name, values in found.items() if not values.is_missing}


def _outside_window_ms(step: StepRecord, soak_ms: int) -> int:
    if soak_ms < step.min_ms:
        return soak_ms - step.min_ms
    return 0 if step.max_ms is None else max(0, soak_ms - step.max_ms)


def _between(enter_ms: int | None, leave_ms: int | None) -> int | None:
    return None if enter_ms is None or leave_ms is None else leave_ms - enter_ms


def _seconds(duration_ms: int | None) -> float | None:
    return None if duration_ms is None else from_milli(duration_ms)


def spell_setpoints(setpoints: dict[str, float]) -> str:
    return " | ".join(f"{name}={value:.15g}" for name, value in setpoints.items())
