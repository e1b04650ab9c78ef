"""The MES and the operators on the bus: each order and request is sent again until it is answered."""

import json
from collections.abc import Callable, Mapping
from typing import Any

from adapters.simulator.event_queue import EventQueue
from adapters.simulator.manual_gateway import PERSON
from controller.model.messages.plant import FINISHED_STATES, Event, JobMessage, Reply, Request
from controller.supervision.interface import Outgoing, Subject

RESEND_MS = 20_000
ANSWER_MS = 30_000  # How long an operator takes to answer an alarm.


class PatientClient:
    def __init__(
        self, agenda: EventQueue, send: Callable[[Subject, bytes], None], note: Callable[[str, str], None]
    ) -> None:
        self.unanswered: dict[str, Callable[[Reply], object]] = {}  # What to do about the reply, by id.
        self._last_told: dict[str | None, str] = {}
        self._open_jobs: dict[str, JobMessage] = {}
        self._agenda = agenda
        self._send, self._note = send, note

    def hear(self, reply: Reply) -> None:
        if then := self.unanswered.pop(reply.order_id or reply.request_id or "", None):
            then(reply)

    def watch(self, message: Outgoing) -> None:
        """An operator who has moved a load says which step it is in, if the controller asks."""
        if isinstance(message, JobMessage):
            self._open_jobs[message.job_id] = message
            if message.state in FINISHED_STATES:
                del self._open_jobs[message.job_id]
        elif isinstance(message, Event) and message.kind == "alarm_raised":
            alarm = message.alarm
            if alarm and alarm.code == "step_unclear":
                self._agenda.after(ANSWER_MS, lambda: self._name_step(alarm.job_id or "", alarm.equipment))

    def _name_step(self, job_id: str, station: str | None) -> None:
        """The last step of this process that the record lists."""
        job = self._open_jobs.get(job_id)
        if job is None or job.location != station:
            return
        process = next(step.process for step in reversed(job.steps) if step.station == station)
        fitting = [
            index for index, step in enumerate(job.steps) if step.process == process and not step.detour
        ]
        request_id, step = f"step-{job_id[-40:]}-{self._agenda.now_ms}", max(fitting, default=None)
        self.tell(
            Request(
                request_id=request_id, action="moved", job_id=job_id, equipment=station, step=step, by=PERSON
            )
        )

    def tell(self, request: Request) -> None:
        """Once a load has been moved or removed, what was said earlier of its place is not sent again."""
        body = request.model_dump(exclude_defaults=True)
        if request.action not in ("moved", "removed"):
            self.ask("request", body, lambda reply: None)
            return
        self.unanswered.pop(self._last_told.get(request.job_id, ""), None)
        self._last_told[request.job_id] = request.request_id
        self.ask("request", body, lambda reply: self._last_told.pop(request.job_id))

    def ask(self, subject: Subject, body: Mapping[str, Any], then: Callable[[Reply], object]) -> None:
        key, text = body[f"{subject}_id"], json.dumps(body)
        self.unanswered[key] = then
        self._note(subject, text)

        def send() -> None:
            if key in self.unanswered:
                self._send(subject, text.encode())
                self._agenda.after(RESEND_MS, send)

        send()
