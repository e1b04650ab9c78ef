"""The writes since the last commit. They stay in memory until durable, so a commit can be retried."""

import sqlite3
from dataclasses import dataclass, field
from typing import NamedTuple

from pydantic import BaseModel

from adapters.journal.layout import checksum, put_pairs
from controller.model.messages.equipment import Command
from controller.model.messages.plant import FINISHED_STATES, Event, JobMessage, Reply
from controller.model.units import NEVER_MS
from controller.supervision.interface import Effect, Publish, Remember, Store, Subject


class LogEntry(NamedTuple):
    time_ms: int
    kind: str
    equipment: str | None
    message: BaseModel


@dataclass(slots=True)
class WriteBatch:
    meta: dict[str, str | None] = field(default_factory=dict)
    state: dict[str, str | None] = field(default_factory=dict)
    answers: dict[tuple[Subject, str], Remember] = field(default_factory=dict)
    jobs: dict[str, JobMessage] = field(default_factory=dict)
    log: list[LogEntry] = field(default_factory=list)

    def __len__(self) -> int:
        return len(self.meta) + len(self.state) + len(self.answers) + len(self.jobs) + len(self.log)

    def add(self, effect: Effect, now_ms: int) -> None:
        match effect:
            case Store():
                self.state[effect.key] = effect.body
            case Remember():
                self.answers[effect.subject, effect.id] = effect
            case Publish(message=JobMessage() as job):
                self.jobs[job.job_id] = job
            case Publish(message=Command() as command):
                self.log.append(LogEntry(now_ms, "command", command.equipment, command))
            case Publish(message=Reply() as reply):
                self.log.append(LogEntry(now_ms, "reply", None, reply))
            case Publish(message=Event() as event):
                self.log.append(LogEntry(now_ms, "event", event.equipment, event))

    def write(self, db: sqlite3.Connection) -> None:
        put_pairs(db, "meta", self.meta)
        put_pairs(db, "state", self.state)
        db.executemany(
            "INSERT INTO answers VALUES (?, ?, ?, ?) "
            "ON CONFLICT (subject, id) DO UPDATE SET digest = excluded.digest, reply = excluded.reply",
            (
                (a.subject, a.id, a.digest, a.reply and a.reply.model_dump_json())
                for a in self.answers.values()
            ),
        )
        db.executemany(
            "INSERT INTO jobs VALUES (?, ?, ?, ?, ?, ?) ON CONFLICT (job_id) DO UPDATE "
            "SET (first_ms, last_ms, checksum, body) = "
            "(excluded.first_ms, excluded.last_ms, excluded.checksum, excluded.body)",
            map(_job_row, self.jobs.values()),
        )
        db.executemany(
            "INSERT INTO log (time_ms, kind, equipment, body) VALUES (?, ?, ?, ?)",
            ((e.time_ms, e.kind, e.equipment, e.message.model_dump_json()) for e in self.log),
        )


def _job_row(job: JobMessage) -> tuple[str | int, ...]:
    body = job.model_dump_json()
    return job.job_id, job.order_id, *_span_ms(job), checksum(job.job_id, body), body


def _span_ms(job: JobMessage) -> tuple[int, int]:
    """When the load was in the line or, for one that has not entered it, when its job was open."""
    entered_ms = job.steps[0].actual_enter_ms if job.steps else None
    left_ms = job.steps[-1].actual_leave_ms if job.steps else None
    first_ms = job.received_ms if entered_ms is None else entered_ms
    if job.state not in FINISHED_STATES:
        return first_ms, NEVER_MS
    return first_ms, job.updated_ms if left_ms is None else left_ms
