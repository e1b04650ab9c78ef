"""A controller, the bridge and the simulated PLC, each a process of its own."""

from adapters.mqtt.embedded import LOOPBACK, free_port
from tests.support.running_line import RunningLine
from tests.support.simulator import Simulator
from tests.support.waiting import wait_until

PROTOCOLS = ("modbus", "opc.tcp")


def plc_url(protocol):
    return f"{protocol}://{LOOPBACK}:{free_port()}"


def start_plc(programs, line, broker, url, *flags):
    simulator = Simulator(programs, line, broker, "--plc", url, *flags, wait=False)
    simulator.program.wait_for_output("playing the PLC")
    return simulator


def start_bridge(programs, line, broker, url, *flags):
    state_dir = programs.folder / "state-bridge"
    bridge = programs.start(
        "bridge", line, "--plc", url, "--broker", broker.url, "--state-dir", state_dir, *flags
    )
    return bridge.wait_for_output('"broker_connected"')


class BridgedLine(RunningLine):
    def start_bridged(self, protocol, *simulator_flags):
        self.url = plc_url(protocol)
        self.start_controller(wait=False)
        self.simulator = start_plc(self.programs, self.line, self.broker, self.url, *simulator_flags)
        self.controller.wait_for_output('"event": "online"')
        self.bridge = start_bridge(self.programs, self.line, self.broker, self.url)
        wait_until(self.all_usable, "every gateway to report")
        return self

    def kill_bridge(self):
        self.bridge.kill()
        self.bridge = start_bridge(self.programs, self.line, self.broker, self.url)

    def reports(self, **fields):
        """By command, the last with these fields."""
        return {report["command_id"]: report for report in self.mes.bodies("+/+/reports", **fields)}

    def moves_begun(self):
        """How many of the controller's moves the bridge has reported as begun."""
        return len(
            {r["command_id"] for r in self.mes.bodies("hoists/+/reports") if r["started_ms"] is not None}
        )
