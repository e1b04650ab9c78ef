"""What a trial writes down as it runs: the controller's word on each job, and what really happened."""

from collections import Counter, defaultdict

import numpy as np

from adapters.simulator.findings import Stay
from adapters.simulator.leg import Leg
from adapters.simulator.plant import Plant
from controller.model.job import Job, Step
from controller.model.messages.equipment import Report
from controller.model.messages.plant import FINISHED_STATES, Alarm, Event, JobMessage, Reply
from controller.model.plan import HoistPath, JobPlan, Plan, Visit
from controller.supervision.interface import Outgoing

ROUTINE_CALLS = ("load_now", "unload_now")


class Logbook:
    def __init__(self, plant: Plant) -> None:
        self.start_ms = self.last_news_ms = plant.agenda.now_ms
        self.ordered: dict[str, Job] = {}
        self.jobs: dict[str, JobMessage] = {}
        self.ended: set[str] = set()
        self.rejected: dict[str, str] = {}  # The reason, by job.
        self.replies: list[Reply] = []
        self.stays: list[Stay] = []
        self._alarms: dict[tuple[str, int], Alarm] = {}  # By id, and when it was raised.
        self._failures: dict[str, str] = {}  # The reason, by command.
        self._legs: defaultdict[str, list[Leg]] = defaultdict(list)
        self._plant = plant
        plant.judge.on_leg = lambda hoist, leg: self._legs[hoist].append(leg)

    @property
    def open_jobs(self) -> int:
        return len(self.ordered) - len(self.ended) - len(self.rejected)

    @property
    def failed_commands(self) -> Counter[str]:
        """By reason."""
        return Counter(self._failures.values())

    @property
    def alarms(self) -> list[Alarm]:
        """Routine calls apart. One that stood as a root at any time is listed as a root."""
        return list(self._alarms.values())

    def controller_said(self, message: Outgoing) -> None:
        if isinstance(message, JobMessage):
            self.jobs[message.job_id] = message
            if message.state in FINISHED_STATES:
                self.ended.add(message.job_id)
        elif isinstance(message, Reply):
            self.replies.append(message)
        elif isinstance(message, Event) and (alarm := message.alarm) and alarm.code not in ROUTINE_CALLS:
            key = alarm.alarm_id, alarm.raised_ms
            if key not in self._alarms or alarm.caused_by is None:
                self._alarms[key] = alarm

    def gateway_said(self, report: Report) -> None:
        if report.state == "failed":
            self._failures[report.command_id] = report.reason

    def stay_ended(self, stay: Stay) -> None:
        self.stays.append(stay)
        self.last_news_ms = stay.leave_ms

    def as_run(self) -> Plan:
        """The shift as it happened, in the form of a plan that starts at time zero."""
        job_plans = (self._job_as_run(job) for job in self.jobs.values())
        paths = {hoist: self._path(legs) for hoist, legs in self._legs.items()}
        return Plan(tuple(plan for plan in job_plans if plan.visits), paths)

    def _job_as_run(self, job: JobMessage) -> JobPlan:
        ordered = {step.process: step for step in self.ordered[job.job_id].steps}
        steps, visits = [], []
        for record in job.steps:
            if record.actual_enter_ms is not None:
                leave_ms = record.actual_leave_ms or self._plant.agenda.now_ms
                times_ms = (record.actual_enter_ms - self.start_ms, leave_ms - self.start_ms)
                visits.append(Visit(record.station, *times_ms, record.hoist))
                steps.append(ordered.get(record.process) or Step(record.process))
        return JobPlan(Job(job.job_id, tuple(steps), job.recipe), tuple(visits))

    def _path(self, legs: list[Leg]) -> HoistPath:
        """Every change of motion begins a leg, so their beginnings are the path's corners."""
        return np.array([(leg.start_ms - self.start_ms, leg.from_mm) for leg in legs], dtype=np.int64)
