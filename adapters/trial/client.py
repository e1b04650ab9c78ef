"""The MES and the operators on the bus: each order and request is sent again until it is answered."""

import json
from collections.abc import Callable, Mapping
from typing import Any

from adapters.simulator.event_queue import EventQueue
from controller.model.messages.plant import Reply, Request
from controller.supervision.interface import Subject

RESEND_MS = 20_000


class PatientClient:
    def __init__(
        self, agenda: EventQueue, send: Callable[[Subject, bytes], None], note: Callable[[str, str], None]
    ) -> None:
        self.unanswered: dict[str, Callable[[Reply], object]] = {}  # What to do about the reply, by id.
        self._last_told: dict[str | None, str] = {}
        self._agenda = agenda
        self._send, self._note = send, note

    def hear(self, reply: Reply) -> None:
        if then := self.unanswered.pop(reply.order_id or reply.request_id or "", None):
            then(reply)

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
