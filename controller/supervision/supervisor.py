"""The state machine of one line. `handle` takes an input in, and `advance` does whatever is then due."""

from collections.abc import Mapping

from controller.model.line import Line
from controller.model.units import NEVER_MS
from controller.supervision import interface
from controller.supervision.commands.delivery import follow_up
from controller.supervision.commands.gates import give_up_late_calls
from controller.supervision.commands.release import release_due, tend_treats, watch_drift
from controller.supervision.inputs.gateway_reports import apply_reports, take_report
from controller.supervision.inputs.gateway_status import review_equipment, take_status
from controller.supervision.inputs.orders import answer_orders, refuse_input, take_order
from controller.supervision.inputs.requests import take_request
from controller.supervision.interface import Archive, Effect, Input, Outgoing
from controller.supervision.outputs.alarms import review_alarms
from controller.supervision.outputs.announcer import Announcer, paths_message
from controller.supervision.outputs.job_message import job_message
from controller.supervision.policy import Policy
from controller.supervision.replanning.replanner import Replanner
from controller.supervision.state import LineState
from controller.supervision.state.storage import restore, store_changes


class Supervisor:
    def __init__(
        self, line: Line, policy: Policy, archive: Archive, epoch: int, stored: Mapping[str, str], now_ms: int
    ) -> None:
        self._state = LineState(line, policy, epoch, now_ms)
        restore(self._state, stored)
        self._state.note_incident("the controller restarted")
        self._archive = archive
        self._replanner = Replanner(self._state)
        self._announcer = Announcer(self._state)
        self._plan_changed = False
        self._bulk_put_off = False
        self._link_fault = ""

    @property
    def line(self) -> Line:
        """With the recipes that are now in force."""
        return self._state.line_file

    @property
    def wake_ms(self) -> int:
        return self._state.timers.wake_ms

    @property
    def release_ms(self) -> int:
        """When the plan's next command is to leave. It is past while that waits for an acknowledgement."""
        state, agenda = self._state, self._replanner.agenda
        if not agenda or state.disturbance:
            return NEVER_MS
        action = next(agenda.beginning_before(NEVER_MS), None)
        return action.begin_ms - state.policy.lead_ms if action else NEVER_MS

    @property
    def waiting_items(self) -> int:
        """Jobs to plan or to announce, and orders to answer."""
        return len(self._state.jobs.queued) + len(self._state.jobs.unannounced) + len(self._state.jobs.orders)

    @property
    def idle(self) -> bool:
        return not self._state.jobs.booked and not self._state.commands

    @property
    def backlog(self) -> int:
        return len(self._state.jobs)

    def retained(self, now_ms: int) -> list[Outgoing]:
        state = self._state
        known = (job for job in state.jobs.values() if job.revision or job.waiting_for)
        jobs = [job_message(job, now_ms) for job in (*known, *state.jobs.finished.values())]
        return [self._announcer.overview(now_ms), paths_message(self._replanner.agenda, now_ms), *jobs]

    def handle(self, received: Input, now_ms: int) -> list[Effect]:
        self._state.timers.now_ms = now_ms
        if self._take(received):
            self._state.timers.wake_now()
        return self._drain()

    def _take(self, received: Input) -> bool:
        """Returns whether anything may follow from it."""
        state = self._state
        match received:
            case interface.StatusReceived(equipment, status):
                return equipment in state.equipment and take_status(state, state.equipment[equipment], status)
            case interface.ReportReceived(equipment, report):
                take_report(state, equipment, report)
            case interface.GatewayGarbled(equipment, cause, is_status):
                if known := state.equipment.get(equipment):
                    known.garbled, known.garbled_ms = cause[:300], state.now_ms
                    known.unreadable |= is_status
            case interface.OrderReceived():
                take_order(state, self._archive, received)
            case interface.RequestReceived():
                take_request(state, self._archive, received)
                apply_reports(state)
            case interface.InputRefused():
                refuse_input(state, self._archive, received)
            case interface.PlanningFinished(outcome):
                self._plan_changed |= self._replanner.take_outcome(outcome)
            case interface.StudyFinished(lesson):
                self._replanner.lesson = lesson
            case interface.LinkChanged(connected, cause):
                self._change_link(connected, cause)
            case interface.HostTrouble(code, ""):
                state.own_faults.pop(code, None)
            case interface.HostTrouble(code, cause):
                state.own_faults[code] = cause
        return True

    def _change_link(self, connected: bool, cause: str) -> None:
        state = self._state
        if not connected or self._link_fault:
            state.note_incident(self._link_fault or cause)
        self._link_fault = "" if connected else cause
        state.equipment.link_up_ms, state.equipment.listening = state.now_ms if connected else None, True
        state.disturb(cause)
        for released in state.commands.values():
            released.unanswered_since_ms = None

    def advance(self, now_ms: int, commands_only: bool = False) -> list[Effect]:
        """`commands_only` leaves replies and new plans' messages to the next call that is without it."""
        state = self._state
        if now_ms < state.timers.wake_ms and (commands_only or not self._bulk_put_off):
            return []
        state.timers.now_ms, state.timers.wake_ms = now_ms, NEVER_MS
        if state.equipment.link_up_ms is not None:
            review_equipment(state)
            if not state.equipment.listening:
                self._run_line()
            follow_up(state)
        self._explain_delay()
        review_alarms(state)
        self._announcer.announce_pressing_jobs()
        if not commands_only:
            self._announce_in_bulk()
        self._bulk_put_off = commands_only
        self._announcer.announce_overview()
        return self._drain()

    def _announce_in_bulk(self) -> None:
        self._announcer.announce_new_plans()
        answer_orders(self._state)
        self._announcer.announce_paths(self._replanner.agenda, self._plan_changed)
        self._announcer.clear_finished()
        self._plan_changed = False

    def _run_line(self) -> None:
        state, agenda = self._state, self._replanner.agenda
        give_up_late_calls(state)
        if agenda and not state.disturbance:
            watch_drift(state, agenda)
        if agenda and not state.disturbance:
            release_due(state, agenda)
        self._replanner.advance()
        tend_treats(state)

    def _explain_delay(self) -> None:
        """An order is not kept waiting for its reply while the line cannot be planned."""
        state = self._state
        if state.disturbance and state.jobs.queued and not self._replanner.busy:
            received_ms = next(iter(state.jobs.queued.values())).received_ms
            if state.timers.due_else_wake(max(received_ms, state.disturbed_ms) + 3 * state.policy.lead_ms):
                settle = f"the line to settle: {state.disturbance}"
                for tracked in list(state.jobs.queued.values()):
                    tracked.set_aside("the gateways to report" if state.equipment.listening else settle)

    def _drain(self) -> list[Effect]:
        store_changes(self._state)
        effects, self._state.effects = self._state.effects, []
        return effects
