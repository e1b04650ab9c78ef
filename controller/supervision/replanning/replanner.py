"""Decides when to repair and when to search, and which results still count."""

from controller.model.line import Line
from controller.model.messages.plant import MovedPromise
from controller.model.plan import Plan
from controller.scheduling.slots.memory import Slots
from controller.scheduling.slots.study import Lesson, Study, next_study
from controller.supervision.commands.upcoming import Agenda
from controller.supervision.interface import StartPlanning, StartStudy
from controller.supervision.planning_task import Outcome
from controller.supervision.replanning.outage import FormerPlans
from controller.supervision.replanning.plan_exchange import take_plan
from controller.supervision.replanning.prepare_repair import Attempt, begin_repair, explain_stranded
from controller.supervision.replanning.prepare_search import begin_search
from controller.supervision.replanning.start_delays import explain_starts
from controller.supervision.state import LineState

_FAILURES_BEFORE_SETTING_ASIDE = 2


class Replanner:
    def __init__(self, state: LineState) -> None:
        self.state = state
        self.agenda: Agenda | None = None
        self.lesson: Lesson | None = None  # Taken in between searches, so that none of them overwrites it.
        self._slots = Slots()
        self._study: Study | None = None
        self._former = FormerPlans()
        self._line: Line = state.line
        self._attempt: Attempt | None = None
        self._search_ms = state.policy.search_ms
        # The time a task may take beyond its limit, by whether it is a repair. It follows the machine.
        self._allowance_ms = dict.fromkeys((False, True), state.policy.lead_ms // 8)
        self._failures = 0
        self._not_before_ms = 0
        self._repaired_ms = state.now_ms

    @property
    def busy(self) -> bool:
        """Whether a task is running whose result would still count."""
        return self._attempt is not None and self._attempt.version == self.state.version

    def advance(self) -> None:
        state = self.state
        if self.busy:
            return
        if self._attempt and not self._attempt.task.is_repair:
            # Disturbances may come faster than searches end, so each one cut off shortens the next.
            self._search_ms //= 2
        self._attempt = None
        if not state.timers.due_else_wake(self._not_before_ms):
            return
        if not state.disturbance and self._time_a_retry():
            state.disturb("the line was tried again for the loads that wait")
        oldest = next(iter(state.jobs.queued.values()), None)
        if state.disturbance or self.agenda is None:
            self._attempt = begin_repair(state, self._line, self._former, self._allowance_ms[True])
            if self._attempt is None:
                state.timers.wake_at(state.now_ms + state.policy.retry_ms)
        elif oldest and state.timers.due_else_wake(oldest.received_ms + state.policy.gather_ms):
            if self.lesson:
                self._slots, self.lesson = self.lesson.taught(self._slots), None
            allowance_ms = self._allowance_ms[False]
            self._attempt = begin_search(state, self.agenda, self._slots, self._search_ms, allowance_ms)
            if self._attempt is None:
                state.timers.wake_now()
        if self._attempt:
            self._line = self._attempt.task.line
            state.effects.append(StartPlanning(self._attempt.task))

    def _time_a_retry(self) -> bool:
        """Returns whether one is due. Loads that only wait for each other get no event to wake them."""
        state = self.state
        stuck = any(job.stranded and not job.held for job in state.jobs.in_line.values())
        waiting = stuck or "planning_failed" in state.own_faults
        return waiting and state.timers.due_else_wake(self._repaired_ms + state.policy.silence_ms)

    def take_outcome(self, outcome: Outcome) -> bool:
        """Returns whether a new plan was taken up."""
        state, attempt, task = self.state, self._attempt, outcome.task
        if attempt is None or attempt.task is not task or attempt.version != state.version:
            return False
        self._attempt = None
        self._adapt_allowance(task.is_repair, state.now_ms - attempt.began_ms - task.time_limit_ms)
        if outcome.plan is None:
            self._fall_back(outcome)
        elif state.now_ms <= attempt.deadline_ms:
            self._take_up(attempt, outcome, outcome.plan)
            return True
        return False

    def _adapt_allowance(self, is_repair: bool, overrun_ms: int) -> None:
        """It grows by steps, so that one stall of the host does not hold the line up a second time."""
        before_ms = self._allowance_ms[is_repair]
        wanted_ms = min(2 * overrun_ms, 4 * before_ms + 1)
        self._allowance_ms[is_repair] = max(wanted_ms, before_ms // 2, self.state.policy.lead_ms // 8)

    def _take_up(self, attempt: Attempt, outcome: Outcome, plan: Plan) -> None:
        state, task = self.state, attempt.task
        cause = state.disturbance or ("a rush job went first" if task.rush else "new work was fitted in")
        unchanged = () if task.is_repair else set(task.situation.booked)
        replanned, moved = [], []
        for job_plan in plan.jobs:
            tracked = state.jobs.get(job_plan.job.id)
            if tracked and job_plan not in unchanged and job_plan is not state.jobs.booked.get(tracked.id):
                own_cause = cause if tracked.visits else tracked.cause
                was_booked, before_ms = bool(tracked.visits), tracked.end_ms
                take_plan(state, tracked, job_plan, attempt.skipped.get(tracked.id, 0), own_cause)
                replanned.append(tracked)
                if was_booked and not task.is_repair and tracked.end_ms != before_ms:
                    slip_ms = tracked.end_ms - before_ms if tracked.end_ms and before_ms else None
                    moved.append(MovedPromise(job_id=tracked.id, end_ms=tracked.end_ms, slip_ms=slip_ms))
        new_ids = {job.id for job in task.jobs}
        for order in state.jobs.orders.values() if moved else ():
            if new_ids.intersection(order.job_ids):
                order.moved += tuple(moved)
        explain_starts(state, task.line, replanned)
        for job_id, waiting_for in outcome.left_out.items():
            state.jobs[job_id].set_aside(waiting_for, cause if task.is_repair else "")
        state.own_faults.pop("planning_failed", None)
        self._failures = 0
        self._former.note_plan(state, task.line)
        if task.is_repair or self.agenda is None:
            explain_stranded(state, attempt.commitments)
            state.jobs.hurried.clear()
            state.disturbance, self._repaired_ms = None, state.now_ms
            self.agenda = Agenda(state, attempt.commitments, plan.paths)
        else:
            self._search_ms = state.policy.search_ms
            self.agenda.follow(state, plan.paths)
        if outcome.slots:
            self._slots = outcome.slots
            if study := next_study(task.line, task.situation.margins, self._slots, self._study):
                self._study = study
                state.effects.append(StartStudy(study))

    def _fall_back(self, outcome: Outcome) -> None:
        """Ask for less each time: no search, and then only the loads that are in the line."""
        state = self.state
        state.own_faults["planning_failed"] = outcome.error
        self._failures += 1
        self._search_ms = 0
        if self._failures < _FAILURES_BEFORE_SETTING_ASIDE:
            return
        self._not_before_ms = state.now_ms + state.policy.lead_ms
        if not outcome.task.is_repair:
            self._repaired_ms = state.now_ms
            for job in outcome.task.jobs:
                state.jobs[job.id].set_aside("the planner, which failed")
            return
        for job_plan in outcome.task.situation.booked:
            if not job_plan.settled:
                state.jobs[job_plan.job.id].set_aside("", "the planner failed")
