"""Job records and other messages to fill a journal with."""

from controller.model.messages.equipment import Travel
from controller.model.messages.plant import Event, JobMessage, StepRecord

NOON_MS = 1_893_499_200_000  # 2030-01-01T12:00:00Z


def step_record(enter_ms=NOON_MS, **changes):
    """A 60 to 90 s soak, planned for 70 s, that began half a second late and took 72 s."""
    fields = {
        "process": "etch",
        "station": "T1",
        "hoist": "H1",
        "min_ms": 60_000,
        "max_ms": 90_000,
        "planned_enter_ms": enter_ms - 500,
        "planned_leave_ms": enter_ms + 69_500,
        "enter_ms": enter_ms,
        "leave_ms": enter_ms + 72_000,
        "actual_enter_ms": enter_ms,
        "actual_leave_ms": enter_ms + 72_000,
    }
    return StepRecord(**fields | changes)


def job_record(job_id="J1", order_id="O1", enter_ms=NOON_MS, **changes):
    fields = {
        "job_id": job_id,
        "order_id": order_id,
        "state": "completed",
        "revision": 1,
        "received_ms": enter_ms - 10_000,
        "updated_ms": enter_ms + 73_000,
        "steps": (step_record(enter_ms),),
    }
    return JobMessage(**fields | changes)


def event(number, text="something happened"):
    return Event(number=number, time_ms=NOON_MS, kind="job_scheduled", text=text)


def travel(command_id="c1"):
    times = {"start_ms": NOON_MS, "end_ms": NOON_MS + 1000, "expires_ms": NOON_MS + 500}
    return Travel(command_id=command_id, equipment="H1", epoch=1, from_m=0, to_m=1, **times)
