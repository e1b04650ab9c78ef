"""Holds what the controller said against what really happened. A job is forgotten once checked."""

from collections import Counter
from dataclasses import dataclass, field
from functools import partial

from adapters.simulator.faults import MAX_RANDOM_OFFSET_MS
from controller.model.job import Job
from controller.model.messages.plant import FINISHED_STATES, Event, JobMessage
from controller.model.units import NEVER_MS

# Time for the last reports on a finished job to come in.
SETTLING_MS = 900_000


@dataclass
class Case:
    steps: tuple
    stays: list = field(default_factory=list)
    alarms: list = field(default_factory=list)  # (raised or cleared, when) of its overstay alarms.
    message: JobMessage | None = None


class Audit:
    def __init__(self, agenda, scenario, judge, trace):
        self.problems = []
        self.figures = Counter()
        self.open_jobs = {}
        self._cases = {}
        self._agenda = agenda
        self._judge = judge
        self._trace = trace
        # The controller knows only the gateways' times, and both ends of a soak may be off.
        self._tolerance_ms = 2 * MAX_RANDOM_OFFSET_MS if "clock-offset" in scenario.kinds else 0
        judge.on_violation = self._violated

    def disturb(self, kind, for_ms, **subject):
        self._judge.disturb(kind, for_ms, **subject)

    def problem(self, text):
        self.problems.append(text)
        self._trace.note("PROBLEM", text)

    def job_ordered(self, job_id, steps):
        self.open_jobs[job_id] = self._cases[job_id] = Case(steps)
        self._judge.jobs_ordered([Job(job_id, steps)])

    def order_answered(self, reply, job_ids):
        """Random lines have routes that no hoist is quick enough for, and refusing those is right."""
        if reply.status == "rejected":
            self.figures["rejected"] += len(job_ids)
            if not (reply.field or "").startswith("jobs") or ".steps" not in reply.field:
                self.problem(f"{reply.order_id} was rejected: {reply.reason}")
            for job_id in job_ids:
                self.open_jobs.pop(job_id, None)
                self._cases.pop(job_id, None)

    def record(self, message):
        if isinstance(message, JobMessage) and (case := self._cases.get(message.job_id)):
            case.message = message
            if message.state in FINISHED_STATES and self.open_jobs.pop(message.job_id, None):
                self._agenda.after(SETTLING_MS, partial(self._check_job, message.job_id))
        elif isinstance(message, Event) and message.alarm and "overstay" in message.alarm.code:
            self._note_alarm(message)
        elif isinstance(message, Event) and message.alarm and message.alarm.code == "planning_failed":
            self.problem(f"the planner failed: {message.alarm.cause}")

    def _note_alarm(self, event):
        if case := self._cases.get(event.alarm.job_id):
            case.alarms.append((event.kind, self._agenda.now_ms))

    def close(self):
        for job_id, case in self.open_jobs.items():
            told = (
                f"{case.message.state}, waiting for: {case.message.waiting_for}"
                if case.message
                else "unknown"
            )
            self.problem(f"{job_id} never ended ({told})")
        for job_id in [job_id for job_id in self._cases if job_id not in self.open_jobs]:
            self._check_job(job_id)
        self._judge.close(expect_empty=True)

    def stay_ended(self, stay):
        if case := self._cases.get(stay.job_id):
            case.stays.append(stay)
        else:
            self.problem(f"{stay.job_id} left {stay.station} long after its job had ended")

    def _violated(self, violation):
        """Under faults a window may have to be broken. Its record is checked when the job has ended."""
        if violation.kind in ("overstay", "understay", "unsignalled") and self._judge.disturbed:
            self._trace.note("soak", str(violation))
        else:
            self.problem(str(violation))

    def _check_job(self, job_id):
        case = self._cases.pop(job_id)
        self.figures[case.message.state] += 1
        for stay in case.stays:
            if not stay.by_hand:
                self._check_stay(case, stay)
        if case.message.state == "completed" and not any(stay.by_hand for stay in case.stays):
            self._check_route(job_id, case)

    def _check_stay(self, case, stay):
        for kind, amount_ms in (("overstay", stay.overstay_ms), ("understay", stay.understay_ms)):
            recorded = any(d.kind == kind and d.station == stay.station for d in case.message.deviations)
            if amount_ms > self._tolerance_ms and not recorded:
                self.problem(f"{stay.job_id} has no record of its {kind} of {amount_ms} ms in {stay.station}")
        cut_short = any(d.station == stay.station for d in case.message.deviations)
        if stay.unsignalled and not cut_short and case.message.state == "completed":
            self.problem(f"{stay.job_id} has no record that it left {stay.station} with no signal")
        if stay.overstay_ms > self._tolerance_ms:
            before = [kind for kind, time_ms in case.alarms if time_ms <= stay.enter_ms + stay.max_ms]
            warned = before.count("alarm_raised") > before.count("alarm_cleared")
            self.figures["overstays_not_foretold"] += not warned
            if not warned and not any(time_ms >= stay.enter_ms for _, time_ms in case.alarms):
                self.problem(
                    f"{stay.job_id} overstayed {stay.overstay_ms} ms in {stay.station} with no alarm"
                )

    def _check_route(self, job_id, case):
        records = case.message.steps
        visited, recorded = [stay.station for stay in case.stays], [record.station for record in records]
        if visited != recorded:
            self.problem(f"{job_id} went through {visited}, but its record says {recorded}")
            return
        treated = [
            (record.process, stay.min_ms, min(stay.max_ms, NEVER_MS))
            for record, stay in zip(records, case.stays, strict=True)
            if not record.detour
        ]
        ordered = [(step.process, step.min_ms, step.max_ms) for step in case.steps]
        # Under faults a treat may be lost, and then only the order of the processes is known.
        width = 1 if self._judge.disturbed else 3
        if [step[:width] for step in treated] != [step[:width] for step in ordered]:
            self.problem(f"{job_id} was treated as {treated}, but ordered as {ordered}")
