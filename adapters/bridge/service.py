"""Runs the bridge: one event loop owns the gateways, and the broker's threads only hand it work."""

import asyncio
import logging
import math
import time
from collections.abc import Callable
from contextlib import closing, suppress
from functools import partial
from pathlib import Path
from threading import Event

from adapters.bridge.bus import BridgeBus
from adapters.bridge.gateways import Gateways
from adapters.bridge.plc_link import PlcLink, PlcMismatch, PlcUnreachable
from adapters.bridge.poller import Poller
from adapters.bridge.store import BridgeStore
from adapters.files.problems import refusal
from adapters.mqtt.access import BrokerAccess
from adapters.mqtt.connection import Received
from adapters.mqtt.line_clock import LineClock, read_controller
from adapters.plc.settings import PlcAddress
from adapters.plc.table import PlcTable
from adapters.service.logs import log
from controller.model.messages.equipment import Report, Status

_FASTEST_POLL_S = 0.015  # Fast time shortens `poll_s`, but not below this.
_LEAST_PAUSE_S = 0.002
_FIRST_RETRY_S, _LAST_RETRY_S = 0.02, 0.5
_WATCH_S = 0.1
_CLOCK_WAIT_S = 0.3  # For the retained controller topic, so that the first statuses show the line's time.


def run_bridge(
    table: PlcTable, address: PlcAddress, access: BrokerAccess, state_dir: Path, stopped: Event
) -> None:
    """Raises InputError, also for a PLC that does not fit at the start, or RivalBridge."""
    for library in ("pymodbus", "asyncua"):  # The bridge names each failure once, and they at every retry.
        logging.getLogger(library).setLevel(logging.CRITICAL + 1)
    with closing(BridgeStore(state_dir)) as store:
        link = _link(address, table, state_dir)
        log.info("starting", plc=str(address), broker=access.url, layout=table.layout)
        if (
            address.scheme == "opc.tcp"
            and table.settings.opcua.security == "none"
            and not address.is_loopback
        ):
            log.warning("unsecured", cause="commands and any password can be read and forged on the way")
        asyncio.run(BridgeService(table, store, link, address, access).run(stopped))


def _link(address: PlcAddress, table: PlcTable, state_dir: Path) -> PlcLink:
    if address.scheme == "modbus":
        from adapters.bridge.modbus_link import ModbusLink

        return ModbusLink(address, table)
    from adapters.bridge.opcua_link import OpcUaLink

    return OpcUaLink(address, table, state_dir)


class BridgeService:
    def __init__(
        self, table: PlcTable, store: BridgeStore, link: PlcLink, address: PlcAddress, access: BrokerAccess
    ) -> None:
        self._link, self._address = link, address
        self._gateways = Gateways(table, store, self._send, _warn, LineClock())
        self._poller = Poller(self._gateways, link, self._flush)
        self._bus = BridgeBus(
            table.line,
            access,
            partial(self._on_loop, self._hear),
            partial(self._on_loop, self._bus_connected),
            partial(self._on_loop, self._bus_lost),
        )
        self._inbox: asyncio.Queue[Callable[[], None]] = asyncio.Queue()
        self._wake = asyncio.Event()
        self._statuses_from_s = math.inf
        self._broker_is_up = False
        self._logged: str | None = None

    async def run(self, stopped: Event) -> None:
        self._loop = asyncio.get_running_loop()
        tasks = [
            asyncio.create_task(job) for job in (self._serve_plc(), self._serve_bus(), self._watch(stopped))
        ]
        try:
            for task in (await asyncio.wait(tasks, return_when=asyncio.FIRST_COMPLETED))[0]:
                task.result()
        finally:
            for task in tasks:
                task.cancel()
            await asyncio.wait(tasks)
            self._bus.close()

    async def _serve_plc(self) -> None:
        retry_s = _FIRST_RETRY_S
        while True:
            try:
                await self._link.connect()
                self._poller.start_afresh()
                while True:
                    self._wake.clear()
                    await self._poller.poll()
                    retry_s = _FIRST_RETRY_S
                    # Not before, so that a bridge that was started by mistake disturbs nothing.
                    if self._poller.has_joined and not self._bus.started:
                        self._bus.start()
                    await self._pause()
            except (PlcUnreachable, PlcMismatch) as error:
                if isinstance(error, PlcMismatch) and not self._poller.has_joined:
                    raise refusal(self._address, str(error)) from error
                self._poller.note_problem(f"{self._address}: {error}")
                self._log_state(self._poller.problem)
            finally:
                await self._link.close()
            await asyncio.sleep(retry_s)
            retry_s = min(2 * retry_s, _LAST_RETRY_S)

    async def _pause(self) -> None:
        """Until the next poll, a command, or the moment at which the PLC should have news."""
        await asyncio.sleep(_LEAST_PAUSE_S)
        clock, poll_s = self._gateways.clock, self._gateways.table.settings.poll_s
        pause_s = max(min(poll_s, _FASTEST_POLL_S), poll_s / clock.time_scale) - _LEAST_PAUSE_S
        polled_ms = self._gateways.shared.now_ms
        if coming_ms := [time_ms for time_ms in self._gateways.expected_ms() if time_ms >= polled_ms]:
            pause_s = min(pause_s, clock.seconds_until(min(coming_ms)) + 0.001)
        with suppress(TimeoutError):
            async with asyncio.timeout(pause_s):
                await self._wake.wait()

    async def _serve_bus(self) -> None:
        while True:
            (await self._inbox.get())()
            if self._inbox.empty():
                self._flush()

    async def _watch(self, stopped: Event) -> None:
        """Keeps statuses going while the PLC is slow to answer."""
        while not stopped.is_set():
            await asyncio.sleep(_WATCH_S)
            self._poller.note_problem()
            if self._gateways.shared.trouble or not self._poller.problem:
                self._log_state(self._gateways.shared.trouble)
            self._flush()
            await self._gateways.shared.store.sync()

    def _log_state(self, problem: str) -> None:
        if problem != self._logged:
            self._logged = problem
            if problem:
                log.error("plc_offline", cause=problem)
            else:
                log.info("plc_online", plc=str(self._address), simulated=self._gateways.shared.simulated)

    def _on_loop(self, action: Callable[..., None], *arguments: object) -> None:
        with suppress(RuntimeError):  # The loop has ended.
            self._loop.call_soon_threadsafe(self._inbox.put_nowait, partial(action, *arguments))

    def _bus_connected(self) -> None:
        self._statuses_from_s = min(self._statuses_from_s, time.monotonic() + _CLOCK_WAIT_S)
        if not self._broker_is_up:
            self._broker_is_up = True
            log.info("broker_connected")
        self._gateways.bus_connected()

    def _bus_lost(self, cause: str) -> None:
        self._broker_is_up = False
        log.warning("broker_lost", cause=cause)

    def _hear(self, message: Received) -> None:
        address = self._bus.topics.parse(message.topic)
        if address and address.kind == "controller":
            if controller := read_controller(message.payload):
                self._statuses_from_s = 0
                if self._gateways.see_controller(controller):
                    self._poller.forget_clock()
        elif address and message.payload and not message.retained:
            self._gateways.take_command(address.id, message.payload)
            self._wake.set()

    def _flush(self) -> None:
        self._gateways.flush(statuses=time.monotonic() >= self._statuses_from_s)

    def _send(self, equipment: str, message: Report | Status, told: Callable[[], None] | None) -> None:
        self._bus.send(equipment, message, partial(self._loop.call_soon_threadsafe, told) if told else None)


def _warn(equipment: str, text: str) -> None:
    log.warning("equipment", equipment=equipment, cause=text)
