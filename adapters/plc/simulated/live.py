"""Runs the simulated PLC as a server on loopback, in real time."""

import asyncio
import logging
from collections.abc import Callable, Iterable
from functools import partial
from pathlib import Path
from typing import Protocol, Self

from adapters.files.problems import refusal
from adapters.mqtt.access import BrokerAccess
from adapters.mqtt.connection import Connection
from adapters.mqtt.topics import Topics, encode
from adapters.plc.settings import PlcAddress, PlcSettings, read_address, read_plc_settings
from adapters.plc.simulated.cable import Cable
from adapters.plc.simulated.plc import SimulatedPlc
from adapters.plc.table import PlcTable
from adapters.simulator.faults import BY_HAND, Fault
from adapters.simulator.flags import PlantFlags
from adapters.simulator.injector import Injector
from adapters.simulator.plant import PlantSettings
from adapters.simulator.session import PlantMaker
from controller.model.line import Line
from controller.model.messages.plant import Request

_SCAN_S = 0.05  # Besides a scan for each request.


class TableServer(Protocol):
    async def start(self) -> int: ...

    async def refresh(self) -> None: ...

    async def stop(self) -> None: ...


class PlcInjector(Injector):
    """A PLC has one link and one clock, so faults of those strike all its equipment, whatever `on` says."""

    def __init__(
        self,
        plc: SimulatedPlc,
        cable: Cable,
        seed: int,
        tell: Callable[[Request], None],
        note: Callable[[str], None],
    ) -> None:
        super().__init__(plc.plant, seed, tell, note)
        self._plc, self._cable = plc, cable
        self._reboots = 0

    def strike(self, fault: Fault) -> None:
        switches: dict[str, Callable[[bool], None]] = {
            "silence": self._cable.stall,
            "disconnect": self._cable.cut,
            "reboot": self._reboot,
            "clock-offset": partial(self._shift_clock, fault.offset_ms),
        }
        if (switch := switches.get(fault.kind)) is None:
            super().strike(fault)
            return

        def recover() -> None:
            self._note(f"{fault.kind} on the PLC is over")
            switch(False)

        self._count(f"{fault.kind} on the PLC for {fault.duration_ms / 1000:g} s")
        switch(True)
        self._agenda.after(fault.duration_ms, recover)

    def _reboot(self, begins: bool) -> None:
        self._cable.cut(begins)
        self._reboots += 1 if begins else -1
        self._plc.stopped = self._reboots > 0
        if begins:
            self._plc.restart()

    def _shift_clock(self, by_ms: int, begins: bool) -> None:
        self._plc.plane.clock_shift_ms += by_ms if begins else -by_ms


class LivePlc:
    """The run starts when the bridge first says that the controller is online."""

    def __init__(
        self,
        address: PlcAddress,
        plc_settings: PlcSettings,
        people_send_requests: bool,
        line: Line,
        access: BrokerAccess,
        settings: PlantSettings,
        faults: Iterable[Fault],
        note: Callable[[str], None],
    ) -> None:
        """The broker is only for people's requests. Raises InputError."""
        if not address.is_loopback:
            raise refusal("--plc", "the simulated PLC listens only on loopback", "give 127.0.0.1 as the host")
        self.plc = SimulatedPlc(PlcTable(line, plc_settings), settings)
        self.plant = self.plc.plant
        self.plant.on_request = self._tell
        self._address, self._seed, self._faults, self._note = address, settings.seed, faults, note
        self._zero_ms: int | None = None
        self._topics = Topics(line, access.root)
        self._requests: dict[str, Request] = {}  # Those that the broker has not confirmed.
        self._people: Connection | None = None
        if people_send_requests:
            self._people = Connection(
                access,
                [self._topics.all_jobs],
                lambda message: self.plc.overheard.put(message.topic.rpartition("/")[2]),
                on_connect=self._tell_again,
                on_disconnect=lambda cause: note(f"the operators are waiting for the broker: {cause}"),
            )

    @property
    def elapsed_ms(self) -> int:
        return 0 if self._zero_ms is None else self.plant.agenda.now_ms - self._zero_ms

    def __enter__(self) -> Self:
        if self._people:
            self._people.start()
        return self

    def __exit__(self, *_: object) -> None:
        if self._people:
            self._people.close()
        self.plant.judge.close()

    def run(self, done: Callable[[], bool]) -> None:
        for library in ("pymodbus", "asyncua"):  # They report every connection that a fault cuts.
            logging.getLogger(library).setLevel(logging.CRITICAL + 1)
        asyncio.run(self._serve(done))

    async def _serve(self, done: Callable[[], bool]) -> None:
        server = table_server(self.plc, self._address)
        cable = Cable(await server.start())
        try:
            await cable.open(self._address)
        except OSError as error:
            await server.stop()
            raise refusal("--plc", f"cannot listen on {self._address}: {error.strerror}") from error
        self._note(f"playing the PLC of {self.plant.line.id} on {self._address}")
        while not done():
            await asyncio.sleep(_SCAN_S)
            await server.refresh()
            if self.plc.sees_controller and self._zero_ms is None:
                self._start_run(cable)
        await asyncio.sleep(
            5 * self.plc.table.settings.poll_s
        )  # So that the bridge sees the last load leave.
        self._note(f"the PLC began {self.plc.plane.moves_begun} moves")
        await cable.close()
        await server.stop()

    def _start_run(self, cable: Cable) -> None:
        self._zero_ms = self.plant.agenda.now_ms
        PlcInjector(self.plc, cable, self._seed, self._tell, self._note).schedule(self._faults)
        self.plant.announce_free_windows()
        self._note(f"the controller is online, at time scale {self.plc.time_scale:g}")

    def _tell_again(self) -> None:
        for request in self._requests.copy().values():
            self._tell(request)

    def _tell(self, request: Request) -> None:
        if self._people:
            self._requests[request.request_id] = request
            forget = partial(self._requests.pop, request.request_id, None)
            self._people.publish(self._topics.requests, encode(request), on_delivered=forget)


def plc_maker(url: str, settings_path: Path | None, flags: PlantFlags) -> PlantMaker:
    """Raises InputError."""
    named = " ".join([*flags.fault_texts, flags.random_kinds or ""]).lower().replace("_", "-")
    any_kind = bool(flags.faults_an_hour) and flags.random_kinds is None
    requests = flags.no_buttons or any_kind or any(kind in named for kind in BY_HAND)
    return partial(LivePlc, read_address(url), read_plc_settings(settings_path), requests)


def table_server(plc: SimulatedPlc, address: PlcAddress) -> TableServer:
    if address.scheme == "modbus":
        from adapters.plc.simulated.modbus_server import TableModbusServer

        return TableModbusServer(plc)
    from adapters.plc.simulated.opcua_server import TableOpcUaServer

    return TableOpcUaServer(plc, address)
