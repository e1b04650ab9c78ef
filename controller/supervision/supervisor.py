"""The state machine of one line. `handle` takes an input in, and `advance` does whatever is then due."""

from collections.abc import Mapping

from controller.model.line import Line
from controller.model.units import NEVER_MS
from controller.supervision import interface
from controller.supervision.commands.delivery import chase
from controller.supervision.commands.release import release_due, tend_treats, watch_drift
from controller.supervision.inputs.gateway_reports import apply_reports, take_report
from controller.supervision.inputs.gateway_status import review_equipment, take_status
from controller.supervision.inputs.orders import answer_orders, refuse_input, take_order
from controller.supervision.inputs.requests import take_request
from controller.supervision.interface import Archive, Effect, Input, Outgoing
from controller.supervision.outputs.alarms import review_alarms
from controller.supervision.outputs.announcer import Announcer
from controller.supervision.policy import Policy
from controller.supervision.replanning.replanner import Replanner
from controller.supervision.state.equipment_state import always_free
from controller.supervision.state.line_state import Floor
from controller.supervision.state.storage import restore, store_changes


class Supervisor:
    def __init__(
        self, line: Line, policy: Policy, archive: Archive, epoch: int, stored: Mapping[str, str], now_ms: int
    ) -> None:
        self._floor = Floor(always_free(line), policy, epoch, now_ms)
        restore(self._floor, stored)
        self._archive = archive
        self._replanner = Replanner(self._floor)
        self._announcer = Announcer(self._floor)
        self._plan_changed = False
        self._bulk_put_off = False

    @property
    def wake_ms(self) -> int:
        return self._floor.wake_ms

    @property
    def release_ms(self) -> int:
        """When the plan's next command is to leave. It is past while that waits for an acknowledgement."""
        floor, agenda = self._floor, self._replanner.agenda
        if not agenda or floor.disturbance:
            return NEVER_MS
        action = next(agenda.beginning_before(NEVER_MS), None)
        return action.begin_ms - floor.policy.lead_ms if action else NEVER_MS

    @property
    def waiting_items(self) -> int:
        """Jobs to plan or to announce, and orders to answer."""
        return len(self._floor.queued) + len(self._floor.unannounced) + len(self._floor.orders)

    @property
    def idle(self) -> bool:
        return not self._floor.booked and not self._floor.commands

    @property
    def backlog(self) -> int:
        return len(self._floor.jobs)

    def retained(self, now_ms: int) -> list[Outgoing]:
        floor = self._floor
        floor.now_ms = now_ms
        known = (job for job in floor.jobs.values() if job.revision or job.waiting_for)
        jobs = [job.message(now_ms) for job in (*known, *floor.finished.values())]
        return [self._announcer.overview(), self._announcer.paths(self._replanner.agenda), *jobs]

    def handle(self, received: Input, now_ms: int) -> list[Effect]:
        self._floor.now_ms = now_ms
        if self._take(received):
            self._floor.wake_ms = now_ms
        return self._drain()

    def _take(self, received: Input) -> bool:
        """Returns whether anything may follow from it."""
        floor = self._floor
        match received:
            case interface.StatusReceived(equipment, status):
                return equipment in floor.equipment and take_status(floor, floor.equipment[equipment], status)
            case interface.ReportReceived(equipment, report):
                take_report(floor, equipment, report)
            case interface.GatewayGarbled(equipment, cause):
                if known := floor.equipment.get(equipment):
                    known.garbled, known.garbled_ms = cause[:300], floor.now_ms
            case interface.OrderReceived():
                take_order(floor, self._archive, received)
            case interface.RequestReceived():
                take_request(floor, self._archive, received)
                apply_reports(floor)
            case interface.InputRefused():
                refuse_input(floor, self._archive, received)
            case interface.PlanningFinished(outcome):
                self._plan_changed |= self._replanner.take_outcome(outcome)
            case interface.LinkChanged(connected):
                self._change_link(connected)
            case interface.HostTrouble(code, ""):
                floor.host_troubles.pop(code, None)
            case interface.HostTrouble(code, cause):
                floor.host_troubles[code] = cause
        return True

    def _change_link(self, connected: bool) -> None:
        floor = self._floor
        floor.link_up_ms, floor.listening = floor.now_ms if connected else None, True
        floor.disturb("the broker connection was lost")
        for released in floor.commands.values():
            released.unanswered_since_ms = None

    def advance(self, now_ms: int, commands_only: bool = False) -> list[Effect]:
        """`commands_only` leaves replies and new plans' messages to the next call that is without it."""
        floor = self._floor
        if now_ms < floor.wake_ms and (commands_only or not self._bulk_put_off):
            return []
        floor.now_ms, floor.wake_ms = now_ms, NEVER_MS
        if floor.link_up_ms is not None:
            review_equipment(floor)
            if not floor.listening:
                self._run_line()
            chase(floor)
        self._explain_delay()
        alarms_changed = review_alarms(floor, self._replanner.error)
        self._announcer.announce_pressing_jobs()
        if not commands_only:
            self._announce_in_bulk()
        self._bulk_put_off = commands_only
        self._announcer.announce_overview(alarms_changed)
        return self._drain()

    def _announce_in_bulk(self) -> None:
        self._announcer.announce_new_plans()
        answer_orders(self._floor)
        self._announcer.announce_paths(self._replanner.agenda, self._plan_changed)
        self._announcer.clear_finished()
        self._plan_changed = False

    def _run_line(self) -> None:
        floor, agenda = self._floor, self._replanner.agenda
        if agenda and not floor.disturbance:
            watch_drift(floor, agenda)
        if agenda and not floor.disturbance:
            release_due(floor, agenda)
        self._replanner.advance()
        tend_treats(floor)

    def _explain_delay(self) -> None:
        """An order is not kept waiting for its reply while the line cannot be planned."""
        floor = self._floor
        if floor.disturbance and floor.queued and not self._replanner.busy:
            received_ms = next(iter(floor.queued.values())).received_ms
            if floor.reached(max(received_ms, floor.disturbed_ms) + 3 * floor.policy.lead_ms):
                cause = (
                    "the gateways to report"
                    if floor.listening
                    else f"the line to settle: {floor.disturbance}"
                )
                for tracked in list(floor.queued.values()):
                    floor.set_aside(tracked, cause)

    def _drain(self) -> list[Effect]:
        store_changes(self._floor)
        effects, self._floor.effects = self._floor.effects, []
        return effects
