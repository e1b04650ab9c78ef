"""Each alarm from its rise until it cleared, pieced together from the journal's events."""

from collections.abc import Collection, Iterable, Iterator
from dataclasses import dataclass
from datetime import datetime, tzinfo

from adapters.journal.reader import Selection
from adapters.reports.audit import to_moment
from controller.model.messages.plant import Alarm, Event
from controller.model.units import from_milli


@dataclass(frozen=True, slots=True)
class AuditAlarm:
    raised: datetime | None
    cleared: datetime | None  # None while it is active.
    active_s: float | None
    level: str  # The worst that it reached.
    code: str
    alarm_id: str
    equipment: str | None
    job_id: str | None
    cause: str
    last_cause: str  # Empty if the cause never changed.
    caused_by: str | None
    acknowledged_by: str | None
    acknowledged: datetime | None


def alarm_history(
    events: Iterable[Event], period: Selection, job_ids: Collection[str] | None, zone: tzinfo
) -> list[AuditAlarm]:
    """Those that were active at some time in the period, oldest first. With `job_ids`, only those jobs'."""
    chosen = []
    for told in _events_by_alarm(events):
        first = told[0][1]
        cleared_ms = told[-1][0].time_ms if told[-1][0].kind == "alarm_cleared" else None
        too_early = cleared_ms is not None and cleared_ms < (period.from_ms or 0)
        too_late = period.until_ms is not None and first.raised_ms >= period.until_ms
        if not (too_early or too_late) and (job_ids is None or first.job_id in job_ids):
            chosen.append((first.raised_ms, told[0][0].number, _audit(told, cleared_ms, zone)))
    return [alarm for *_, alarm in sorted(chosen, key=lambda entry: entry[:2])]


def _events_by_alarm(events: Iterable[Event]) -> Iterator[list[tuple[Event, Alarm]]]:
    active: dict[str, list[tuple[Event, Alarm]]] = {}
    for event in events:
        if event.alarm:
            active.setdefault(event.alarm.alarm_id, []).append((event, event.alarm))
            if event.kind == "alarm_cleared":
                yield active.pop(event.alarm.alarm_id)
    yield from active.values()


def _audit(told: list[tuple[Event, Alarm]], cleared_ms: int | None, zone: tzinfo) -> AuditAlarm:
    first, last = told[0][1], told[-1][1]
    acknowledged_ms, name = next(
        (
            (event.time_ms, alarm.acknowledged_by)
            for event, alarm in told
            if alarm.acknowledged_by is not None
        ),
        (None, None),
    )
    return AuditAlarm(
        raised=to_moment(first.raised_ms, zone),
        cleared=to_moment(cleared_ms, zone),
        active_s=None if cleared_ms is None else from_milli(cleared_ms - first.raised_ms),
        level="critical" if any(alarm.level == "critical" for _, alarm in told) else "warning",
        code=first.code,
        alarm_id=first.alarm_id,
        equipment=first.equipment,
        job_id=first.job_id,
        cause=first.cause,
        last_cause="" if last.cause == first.cause else last.cause,
        caused_by=next((alarm.caused_by for _, alarm in told if alarm.caused_by), None),
        acknowledged_by=name,
        acknowledged=to_moment(acknowledged_ms, zone),
    )
