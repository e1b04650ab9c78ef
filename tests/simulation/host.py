"""Runs the real supervisor in virtual time, as the service does in real time."""

import pickle
import sqlite3
from functools import partial

from adapters.simulator.event_queue import Timer
from controller.model.messages.plant import JobMessage
from controller.model.units import NEVER_MS
from controller.scheduling.settings import Budget
from controller.supervision.interface import (
    LinkChanged,
    PlanningFinished,
    Publish,
    Remember,
    StartPlanning,
    Store,
)
from controller.supervision.planning_task import run_task
from controller.supervision.supervisor import Supervisor

MOST_WAKES_IN_A_ROW = 2000


class Archive:
    """In a temporary database, so that history takes no memory in a long run."""

    def __init__(self):
        self._db = sqlite3.connect("")
        self._db.executescript("pragma cache_size = -256; create table kept (key primary key, body)")

    def recall(self, subject, id):
        row = self._db.execute("select body from kept where key = ?", (f"{subject}/{id}",)).fetchone()
        return pickle.loads(row[0]) if row else None

    def has_job(self, job_id):
        return self.recall("job", job_id) is not None

    def keep(self, subject, id, value):
        self._db.execute("replace into kept values (?, ?)", (f"{subject}/{id}", pickle.dumps(value)))

    def close(self):
        self._db.close()


class Host:
    """`record` gets every outgoing message, as the journal does. `publish` gets those that leave."""

    def __init__(self, agenda, scenario, trace, record, publish):
        self.supervisor = None
        self.epoch = 0
        self.stored = {}
        self.archive = Archive()
        self.plannings = 0
        self._agenda = agenda
        self._scenario = scenario
        self._random = scenario.random("host")
        self._trace = trace
        self._record, self._publish = record, publish
        self._wake, self._planning = Timer(), Timer()
        self._wake_ms = NEVER_MS
        self._wakes_in_a_row = 0
        self._on_crash = None

    def start(self):
        self.epoch += 1
        line, policy, now_ms = self._scenario.line, self._scenario.policy, self._agenda.now_ms
        self.supervisor = Supervisor(line, policy, self.archive, self.epoch, dict(self.stored), now_ms)
        self._wake_at(now_ms)

    def crash(self):
        self.supervisor, self._on_crash, self._wake_ms = None, None, NEVER_MS
        self._wake.cancel()
        self._planning.cancel()

    def crash_before_publishing(self, then):
        """Die at the worst moment: when state has just been stored and its messages have not left."""
        self._on_crash = then

    def link_changed(self, connected):
        self.handle(LinkChanged(connected))
        if connected and self.supervisor:
            for message in self.supervisor.retained(self._agenda.now_ms):
                self._record(message)

    def handle(self, received):
        if self.supervisor:
            self._carry_out(self.supervisor.handle(received, self._agenda.now_ms))
        if self.supervisor:
            self._wake_at(self._agenda.now_ms)

    def _wake_at(self, time_ms):
        if time_ms != self._wake_ms:
            self._wake.cancel()
            self._wake, self._wake_ms = self._agenda.at(time_ms, self._advance, last=True), time_ms

    def _advance(self):
        now_ms, self._wake_ms = self._agenda.now_ms, NEVER_MS
        self._carry_out(self.supervisor.advance(now_ms))
        if self.supervisor:
            wake_ms = max(self.supervisor.wake_ms, now_ms + 1)
            self._wakes_in_a_row = self._wakes_in_a_row + 1 if wake_ms == now_ms + 1 else 0
            assert self._wakes_in_a_row < MOST_WAKES_IN_A_ROW, "the supervisor wakes every millisecond"
            self._wake_at(wake_ms)

    def _carry_out(self, effects):
        outgoing = []
        for effect in effects:
            match effect:
                case Store(key, None):
                    self.stored.pop(key, None)
                case Store(key, body):
                    self.stored[key] = body
                case Remember():
                    self.archive.keep(effect.subject, effect.id, effect)
                case Publish():
                    outgoing.append(effect.message)
                case StartPlanning(task):
                    self._start_planning(task)
        for message in outgoing:
            if isinstance(message, JobMessage):
                self.archive.keep("job", message.job_id, True)
            self._record(message)
        if outgoing and (then := self._on_crash):
            then()
        else:
            for message in outgoing:
                self._publish(message)

    def _start_planning(self, task):
        self._planning.cancel()
        delay_ms = self._random.randint(1, max(1, task.time_limit_ms))
        self._trace.planning(task, delay_ms)
        self._planning = self._agenda.after(delay_ms, partial(self._finish_planning, task))

    def _finish_planning(self, task):
        self.plannings += 1
        self.handle(PlanningFinished(run_task(task, Budget(work=self._scenario.work))))
