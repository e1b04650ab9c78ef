"""The bridge and the simulated PLC in one process and in virtual time, commanded directly by a test."""

import tomllib
from contextlib import suppress
from itertools import count

from adapters.bridge.gateways import Gateways
from adapters.bridge.plc_link import PlcUnreachable
from adapters.bridge.poller import Poller
from adapters.bridge.store import BridgeStore
from adapters.mqtt.line_clock import LineClock
from adapters.mqtt.topics import encode
from adapters.plc.settings import PlcSettings
from adapters.plc.simulated.plc import SimulatedPlc
from adapters.plc.table import PlcTable
from adapters.simulator.injector import Injector
from adapters.simulator.plant import PlantSettings
from controller.model.input.line_checks import review_line
from tests.support.small_plant import SMALL_LINE_TOML, SmallPlant

# The small line, with a manual station M, and with a setpoint and a signal in the etch.
BRIDGED_TOML = SMALL_LINE_TOML.replace(
    '  { id = "C"', '  { id = "M", process = "rack", position_m = 6, manual = true },\n  { id = "C"'
).replace(
    "min_s = 60, max_s = 600", "min_s = 8, max_s = 600, until_done = true, setpoints = { current_a = 400 }"
)
BRIDGED_LINE = review_line(tomllib.loads(BRIDGED_TOML)).line
POLL_S = 0.1


class Killed(Exception):
    """The bridge's process ends here."""


class MemoryLink:
    """The worst that a protocol may do: it writes one tag at a time, backwards, and the PLC scans between."""

    def __init__(self, rig):
        self._rig = rig

    async def read(self, tags):
        self._rig.step("read")
        self._rig.plc.scan()
        return {tag: self._rig.plc.memory[tag] for tag in tags}

    async def write(self, values):
        for tag in reversed(values):
            self._rig.step(tag.name)
            self._rig.plc.write({tag: values[tag]})


class UnsyncedStore(BridgeStore):
    async def sync(self):
        """No test cuts the power."""


class BridgeRig(SmallPlant):
    """Times are in seconds. `on_step` is called before each read, written tag and message, and may raise."""

    def __init__(self, folder, line=BRIDGED_LINE, plc_settings=None, start_s=0.0, **plant_settings):
        self.now_s, self.sent, self.warnings, self.requests = start_s, [], [], []
        self.on_step = lambda what: None
        self.folder, self.table = folder, PlcTable(line, plc_settings or PlcSettings())
        self.plc = SimulatedPlc(self.table, PlantSettings(**plant_settings), lambda: self.now_s)
        self.plant, self.judge = self.plc.plant, self.plc.plant.judge
        self.injector = Injector(self.plant, 0, self.requests.append, lambda text: None)
        self._numbers = count(1)
        self.store = None
        self.start_bridge()
        self.run(start_s + 0.8)

    def start_bridge(self):
        """Also after a kill: whatever was not committed is lost."""
        if self.store:
            self.store.close()
        self.store = UnsyncedStore(self.folder)
        clock = LineClock(lambda: self.now_s + 1e-6)
        self.gateways = Gateways(self.table, self.store, self._publish, self._warn, clock, lambda: self.now_s)
        self.poller = Poller(self.gateways, MemoryLink(self), self.gateways.flush)
        self.gateways.bus_connected()

    def step(self, what):
        self.on_step(what)

    def run(self, until_s):
        while self.now_s < until_s - 1e-6:
            self.now_s = round(self.now_s + POLL_S, 3)
            self.poll()
        return self

    def poll(self):
        try:
            try:
                with suppress(StopIteration):
                    self.poller.poll().send(None)
            except PlcUnreachable as error:
                self.poller.note_problem(str(error))
                self.poller.start_afresh()
            self.gateways.flush()
        except Killed:
            self.start_bridge()

    def run_without_bridge(self, until_s):
        self.now_s = until_s
        self.plc.scan()
        self.start_bridge()
        return self

    def send(self, command):
        self.gateways.take_command(command.equipment, encode(command))
        self.gateways.flush()
        return command

    def story(self, command):
        """Each new report as (state or reason, time in seconds)."""
        return list(dict.fromkeys(super().story(command)))

    def states(self, command):
        return [state for state, _ in self.story(command)]

    def status_now(self, equipment):
        return self.gateways.all[equipment].status()

    def tag(self, name):
        [value] = [value for tag, value in self.plc.memory.items() if tag.name == name]
        return value

    def _publish(self, equipment, message, told):
        self.step("publish")
        self.sent.append((equipment, message))
        if told:
            told()

    def _warn(self, equipment, text):
        self.warnings.append(f"{equipment}: {text}")
