"""Tells a shift line by line, with times in seconds from its start."""

from adapters.trial.shift import START_MS
from controller.model.messages.equipment import Command
from controller.model.messages.plant import Event, JobMessage, Reply
from controller.supervision.interface import ReportReceived, StatusReceived

_OBVIOUS = {"kind", "command_id", "equipment", "epoch", "state", "simulated"}
_PHASES = ("lift_ms", "run_ms", "lower_ms")


class SilentTrace:
    def note(self, subject, text):
        pass

    def message(self, message):
        pass

    def mishap(self, fault, delays_ms, message):
        pass

    def planning(self, task, delay_ms):
        pass


class Trace:
    def __init__(self, agenda, write):
        self._agenda = agenda
        self._write = write
        self._last = {}

    def note(self, subject, text):
        self._write(f"{_seconds(self._agenda.now_ms):>10} {subject:<10} {text}")

    def message(self, message):
        """Heartbeats, and job messages with no news, are left out."""
        subject, text = _describe(message)
        if isinstance(message, StatusReceived | JobMessage):
            key = (subject, text.split()[0])
            if self._last.get(key) == text:
                return
            self._last[key] = text
        if text:
            self.note(subject, text)

    def mishap(self, fault, delays_ms, message):
        self.note("bus", f"{fault} {delays_ms}: {' '.join(_describe(message))}")

    def planning(self, task, delay_ms):
        self.note("planning", f"{'repair' if task.is_repair else 'new work'}, done in {delay_ms} ms")


def _describe(message):
    match message:
        case Command():
            return "command", f"{message.equipment} {message.kind} {message.command_id} {_fields(message)}"
        case ReportReceived(equipment, report):
            return "report", f"{equipment} {report.state} {report.command_id} {_fields(report, *_PHASES)}"
        case StatusReceived(equipment, status):
            return "status", f"{equipment} {status.state} {_fields(status, 'time_ms', 'measured')}"
        case JobMessage():
            steps = " ".join(f"{step.station}@{_seconds(step.enter_ms)}" for step in message.steps)
            deviations = " ".join(f"{d.kind}:{d.station}" for d in message.deviations)
            words = (
                message.job_id,
                message.state,
                f"r{message.revision}",
                message.waiting_for,
                deviations,
                steps,
            )
            return "job", " ".join(filter(None, words))
        case Event():
            return "event", f"{message.kind}: {message.text}"
        case Reply():
            return "reply", f"{message.order_id or message.request_id} {message.status} {message.reason}"
    return type(message).__name__, ""


def _fields(message, *hidden):
    body = message.model_dump(exclude_defaults=True, exclude={*_OBVIOUS, *hidden})
    return " ".join(f"{name}={_readable(value)}" for name, value in body.items())


def _readable(value):
    if isinstance(value, tuple):
        return ",".join("..".join(str(_readable(ms)) for ms in period.values()) for period in value)
    return _seconds(value) if isinstance(value, int) and value > START_MS // 2 else value


def _seconds(time_ms):
    return f"{(time_ms - START_MS) / 1000:.3f}"
