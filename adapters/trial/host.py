"""Runs the real supervisor in virtual time, as the service does in real time."""

import pickle
import sqlite3
from collections.abc import Callable, Sequence
from functools import partial
from typing import Any, NamedTuple

from adapters.journal import Journal
from adapters.simulator.event_queue import Action, EventQueue, Timer
from controller.model.line import Line
from controller.model.messages.plant import JobMessage
from controller.model.units import NEVER_MS
from controller.scheduling.settings import Budget
from controller.scheduling.slots.study import Study, run_study
from controller.supervision.interface import (
    Effect,
    Input,
    LinkChanged,
    Outgoing,
    PlanningFinished,
    Publish,
    Remember,
    ReportReceived,
    StartPlanning,
    StartStudy,
    Store,
    StudyFinished,
    Subject,
)
from controller.supervision.planning_task import Task, run_task
from controller.supervision.policy import Policy
from controller.supervision.supervisor import Supervisor

MOST_WAKES_IN_A_ROW = 2000
STUDY_MS = 1000


class PlanningCost(NamedTuple):
    """What stands in for the clock during one planning task."""

    duration_ms: int
    work: int


class ScratchArchive:
    """In a temporary database, so that history takes no memory in a long run."""

    def __init__(self) -> None:
        self._db = sqlite3.connect("")
        self._db.executescript("pragma cache_size = -256; create table kept (key primary key, body)")

    def recall(self, subject: Subject, id: str) -> Remember | None:
        found: Remember | None = self._find(subject, id)
        return found

    def has_job(self, job_id: str) -> bool:
        return self._find("job", job_id) is not None

    def keep(self, subject: str, id: str, value: object) -> None:
        self._db.execute("replace into kept values (?, ?)", (f"{subject}/{id}", pickle.dumps(value)))

    def close(self) -> None:
        self._db.close()

    def _find(self, subject: str, id: str) -> Any:
        row = self._db.execute("select body from kept where key = ?", (f"{subject}/{id}",)).fetchone()
        return pickle.loads(row[0]) if row else None


class VirtualHost:
    """`record` gets every outgoing message, as the journal does. `publish` gets those that leave."""

    def __init__(
        self,
        agenda: EventQueue,
        line: Line,
        policy: Policy,
        cost_of: Callable[[Task], PlanningCost],
        record: Callable[[Outgoing], None],
        publish: Callable[[Outgoing], None],
    ) -> None:
        self.line, self.policy = line, policy
        self.supervisor: Supervisor | None = None
        self.epoch = 0
        self.stored: dict[str, str] = {}
        self.archive = ScratchArchive()
        self.journal: Journal | None = None  # Gets a copy of all that a real one would. Its owner commits.
        self.plannings = 0
        self.study_budget = Budget()
        self._agenda = agenda
        self._cost_of = cost_of
        self._record, self._publish = record, publish
        self._wake, self._planning, self._study = Timer(), Timer(), Timer()
        self._wake_ms = NEVER_MS
        self._wakes_in_a_row = 0
        self._on_crash: Action | None = None

    def start(self) -> None:
        self.epoch += 1
        now_ms = self._agenda.now_ms
        self.supervisor = Supervisor(
            self.line, self.policy, self.archive, self.epoch, dict(self.stored), now_ms
        )
        self._wake_at(now_ms)

    def crash(self) -> None:
        self.supervisor, self._on_crash, self._wake_ms = None, None, NEVER_MS
        for timer in (self._wake, self._planning, self._study):
            timer.cancel()

    def crash_before_publishing(self, then: Action) -> None:
        """Die at the worst moment: when state has just been stored and its messages have not left."""
        self._on_crash = then

    def link_changed(self, connected: bool) -> None:
        self.handle(LinkChanged(connected))
        if connected and self.supervisor:
            for message in self.supervisor.retained(self._agenda.now_ms):
                self._record(message)

    def handle(self, received: Input) -> None:
        if self.journal and isinstance(received, ReportReceived):
            self.journal.record_report(received.equipment, received.report, self._agenda.now_ms)
        if self.supervisor:
            self._carry_out(self.supervisor.handle(received, self._agenda.now_ms))
        if self.supervisor:
            self._wake_at(self._agenda.now_ms)

    def _wake_at(self, time_ms: int) -> None:
        if time_ms != self._wake_ms:
            self._wake.cancel()
            self._wake, self._wake_ms = self._agenda.at(time_ms, self._advance, last=True), time_ms

    def _advance(self) -> None:
        now_ms, self._wake_ms = self._agenda.now_ms, NEVER_MS
        if self.supervisor:
            self._carry_out(self.supervisor.advance(now_ms))
        if self.supervisor:
            wake_ms = max(self.supervisor.wake_ms, now_ms + 1)
            self._wakes_in_a_row = self._wakes_in_a_row + 1 if wake_ms == now_ms + 1 else 0
            if self._wakes_in_a_row >= MOST_WAKES_IN_A_ROW:
                raise RuntimeError("the supervisor wakes every millisecond")
            self._wake_at(wake_ms)

    def _carry_out(self, effects: Sequence[Effect]) -> None:
        if self.journal:
            self.journal.apply(effects, self._agenda.now_ms)
        outgoing = []
        for effect in effects:
            match effect:
                case Store(key, None):
                    self.stored.pop(key, None)
                case Store(key, str(body)):
                    self.stored[key] = body
                case Remember():
                    self.archive.keep(effect.subject, effect.id, effect)
                case Publish():
                    outgoing.append(effect.message)
                case StartPlanning(task):
                    self._start_planning(task)
                case StartStudy(study):
                    self._study.cancel()
                    self._study = self._agenda.after(STUDY_MS, partial(self._finish_study, study))
        for message in outgoing:
            if isinstance(message, JobMessage):
                self.archive.keep("job", message.job_id, True)
            self._record(message)
        if outgoing and (then := self._on_crash):
            then()
        else:
            for message in outgoing:
                self._publish(message)

    def _start_planning(self, task: Task) -> None:
        self._planning.cancel()
        duration_ms, work = self._cost_of(task)
        self._planning = self._agenda.after(duration_ms, partial(self._finish_planning, task, work))

    def _finish_planning(self, task: Task, work: int) -> None:
        self.plannings += 1
        self.handle(PlanningFinished(run_task(task, Budget(work=work))))

    def _finish_study(self, study: Study) -> None:
        self.handle(StudyFinished(run_study(study, self.study_budget)))
