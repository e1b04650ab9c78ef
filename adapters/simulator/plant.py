"""A whole simulated line with its gateways, in virtual time. It has no clock and no socket."""

from collections.abc import Callable

from adapters.simulator.event_queue import EventQueue
from adapters.simulator.gateway import Send
from adapters.simulator.hall import Hall, PlantSettings
from adapters.simulator.hoist_gateway import HoistGateway
from adapters.simulator.judge import Judge
from adapters.simulator.load_positions import LoadPositions
from adapters.simulator.machine import Machine
from adapters.simulator.manual_gateway import ManualGateway
from adapters.simulator.tank_gateway import TankGateway
from adapters.simulator.track import Track
from controller.model.line import Line
from controller.model.messages.equipment import Cancel, Transfer, Travel, Treat
from controller.model.messages.plant import Request
from controller.model.units import ALWAYS, cut_windows

__all__ = ["AnyCommand", "AnyGateway", "Plant", "PlantSettings"]

AnyGateway = HoistGateway | TankGateway
AnyCommand = Transfer | Travel | Treat | Cancel
_UNDISTURBED = PlantSettings()


class Plant:
    """Messages go in through its methods and come out through `send`. Running the agenda moves time on."""

    def __init__(
        self, line: Line, agenda: EventQueue, send: Send, settings: PlantSettings = _UNDISTURBED
    ) -> None:
        self.line = line
        self.agenda = agenda
        self.judge = Judge(line, agenda)
        self.judge.disturbed = not settings.runs_to_plan
        self.on_request: Callable[[Request], None] = lambda request: None  # From people who have no button.
        real = settings.truth or line
        tracks = {r.id: Track(real, r.id, agenda, self.judge, settings.interlock) for r in real.rails}
        floor = LoadPositions(real, agenda, self.judge)
        self.hall = hall = Hall(
            real, agenda, self.judge, floor, tracks, settings, lambda r: self.on_request(r)
        )
        self.hoists = {hoist.id: HoistGateway(hall, Machine(hall, hoist), send) for hoist in real.hoists}
        self.tanks = {
            station.id: (ManualGateway if station.manual else TankGateway)(hall, station.id, send)
            for station in real.stations
        }
        self.gateways: dict[str, AnyGateway] = {**self.hoists, **self.tanks}
        self._controller_epoch: int | None = None  # None while the controller is offline.

    def receive(self, equipment: str, command: AnyCommand) -> None:
        if equipment in self.hoists and not isinstance(command, Treat):
            self.hoists[equipment].receive(command)
        elif equipment in self.tanks and isinstance(command, Treat | Cancel):
            self.tanks[equipment].receive(command)

    def see_controller(self, online: bool, epoch: int) -> None:
        fresh = online and epoch != self._controller_epoch
        self._controller_epoch = epoch if online else None
        if fresh:
            self.send_statuses()

    def send_statuses(self) -> None:
        """One heartbeat of every gateway."""
        for gateway in self.gateways.values():
            gateway.send_status()

    def link_changed(self, connected: bool) -> None:
        """The broker went or came back. A plant starts with its links up."""
        for gateway in self.gateways.values():
            if connected:
                gateway.end("unlinked")
            else:
                gateway.begin("unlinked")

    def announce_free_windows(self) -> None:
        """Report what lies outside the line file's `free_s` as unavailable, counted from now."""
        now_ms = self.agenda.now_ms
        for item in (*self.line.stations, *self.line.hoists):
            if gaps := cut_windows(ALWAYS, item.free):
                self.gateways[item.id].announce([(now_ms + start, now_ms + end) for start, end in gaps])
