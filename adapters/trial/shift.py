"""The whole plant in virtual time: the real supervisor, the simulated line, and the bus between them."""

from adapters.simulator.findings import Stay
from adapters.simulator.injector import Injector
from adapters.simulator.plant import Plant, PlantSettings
from adapters.trial.bus import VirtualBus
from adapters.trial.causes import CauseFinder
from adapters.trial.client import PatientClient
from adapters.trial.host import PlanningCost, VirtualHost
from controller.model.line import Line
from controller.model.messages.equipment import Cancel, Report, Status, Transfer, Travel, Treat
from controller.model.messages.plant import Reply
from controller.supervision.inputs import parse
from controller.supervision.interface import Input, Outgoing, ReportReceived, StatusReceived, Subject
from controller.supervision.planning_task import Task
from controller.supervision.policy import Policy

START_MS = 1_800_000_000_000  # The line's clock when a shift begins, unless its order has dates.
HEARTBEATS_IN_A_SILENCE = 3
# A unit of work is about a millisecond of one core. A fixed number of cores gives every machine one result.
SEARCH_CORES = 2
_INSERTION_MS, _REPAIR_MS = 10, 50


class VirtualShift:
    """Running `agenda` moves it on. A subclass watches it by extending the first four methods."""

    def __init__(self, line: Line, policy: Policy, settings: PlantSettings, bus: VirtualBus) -> None:
        self.agenda, self.bus = bus.agenda, bus
        self.heartbeat_ms = max(1, policy.silence_ms // HEARTBEATS_IN_A_SILENCE)
        self.plant = Plant(line, self.agenda, self._gateway_sends, settings)
        self.host = VirtualHost(
            self.agenda, line, policy, self._cost_of, self._controller_records, self._controller_sends
        )
        self.client = PatientClient(self.agenda, self._client_sends, self._note)
        self.plant.on_request = self.client.tell
        self.injector = Injector(
            self.plant, settings.seed, self.client.tell, lambda text: self._note("FAULT", text)
        )
        self.causes = CauseFinder(self.plant, lambda text: self._note("cause", text))
        self.plant.judge.on_stay = self._stay_ended
        self._retained: dict[str, StatusReceived] = {}
        self._session: list[Input] = []  # What the broker keeps for a controller that is away.

    def _note(self, subject: str, text: str) -> None:
        """Something happened that no message tells of."""

    def _controller_records(self, message: Outgoing) -> None:
        """The controller journals a message."""

    def _gateway_records(self, received: ReportReceived | StatusReceived) -> None:
        """A gateway publishes a message."""

    def _stay_ended(self, stay: Stay) -> None:
        self.causes.stay_ended(stay)

    def _cost_of(self, task: Task) -> PlanningCost:
        """A search takes its whole time limit, and does the work that this buys."""
        if task.is_repair:
            return PlanningCost(min(_REPAIR_MS, task.time_limit_ms), task.time_limit_ms)
        return PlanningCost(max(_INSERTION_MS, task.time_limit_ms), SEARCH_CORES * task.time_limit_ms)

    def _switch_on(self) -> None:
        self.plant.announce_free_windows()
        self._start_controller()
        self._heartbeat()

    def _heartbeat(self) -> None:
        self.plant.send_statuses()
        self.agenda.after(self.heartbeat_ms, self._heartbeat)

    def _gateway_sends(self, equipment: str, message: Report | Status) -> None:
        received: ReportReceived | StatusReceived
        if isinstance(message, Status):
            received = self._retained[equipment] = StatusReceived(equipment, message)
        else:
            received = ReportReceived(equipment, message)
        self._gateway_records(received)
        self.bus.send(self._reach_controller, received)

    def _client_sends(self, subject: Subject, payload: bytes) -> None:
        if subject == "order":
            received = parse.read_order(self.host.line, payload, self.agenda.now_ms)
        else:
            received = parse.read_request(payload)
        self.bus.send(self._reach_controller, received)

    def _reach_controller(self, received: Input) -> None:
        if self.host.supervisor:
            self.host.handle(received)
        else:
            self._session.append(received)

    def _controller_sends(self, message: Outgoing) -> None:
        if isinstance(message, Transfer | Travel | Treat | Cancel):
            self.bus.send(lambda command: self.plant.receive(command.equipment, command), message)
        elif isinstance(message, Reply):
            self.bus.send(self.client.hear, message)

    def _start_controller(self) -> None:
        self.host.start()
        self._note("host", f"the controller starts with epoch {self.host.epoch}")
        if self.bus.up:
            self._connect_controller()

    def _connect_controller(self) -> None:
        self.host.link_changed(True)
        kept, self._session = [*self._session, *self._retained.values()], []
        for received in kept:
            self._reach_controller(received)
        if self.host.supervisor:
            self.plant.see_controller(True, self.host.epoch)
