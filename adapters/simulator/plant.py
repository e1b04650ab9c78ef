"""A whole simulated line with its gateways, in virtual time. It has no clock and no socket."""

from dataclasses import dataclass
from random import Random

from adapters.simulator.event_queue import EventQueue
from adapters.simulator.gateway import Send
from adapters.simulator.hoist_gateway import HoistGateway
from adapters.simulator.judge import Judge
from adapters.simulator.load_positions import LoadPositions
from adapters.simulator.machine import Hall, Machine
from adapters.simulator.tank_gateway import TankGateway
from adapters.simulator.track import Track
from controller.model.line import Line
from controller.model.messages.equipment import Cancel, Transfer, Travel, Treat
from controller.model.units import ALWAYS, cut_windows

AnyGateway = HoistGateway | TankGateway
AnyCommand = Transfer | Travel | Treat | Cancel


@dataclass(frozen=True, slots=True)
class PlantSettings:
    seed: int = 0
    jitter_ms: int = 0  # Each transfer and each travel takes up to this much longer.
    interlock: bool = True


class Plant:
    """Messages go in through its methods and come out through `send`. Running the agenda moves time on."""

    def __init__(
        self, line: Line, agenda: EventQueue, send: Send, settings: PlantSettings = PlantSettings()
    ) -> None:
        self.line = line
        self.agenda = agenda
        self.judge = Judge(line, agenda)
        self.judge.disturbed = settings.jitter_ms > 0
        tracks = {r.id: Track(line, r.id, agenda, self.judge, settings.interlock) for r in line.rails}
        self.hall = Hall(
            line, agenda, self.judge, LoadPositions(line, agenda, self.judge), tracks, settings.interlock
        )
        self.hoists: dict[str, HoistGateway] = {}
        for hoist in line.hoists:
            machine = Machine(self.hall, hoist, Random(f"{hoist.id} {settings.seed}"), settings.jitter_ms)
            self.hoists[hoist.id] = HoistGateway(self.hall, machine, send)
        self.tanks = {station.id: TankGateway(self.hall, station.id, send) for station in line.stations}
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
