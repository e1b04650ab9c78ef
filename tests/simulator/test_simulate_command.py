"""`hoistline simulate` on a real broker, with the test in the controller's place."""

import time

import pytest

from controller.model.messages.plant import ControllerMessage
from tests.support.programs import Programs, run_hoistline
from tests.support.simulator import Simulator
from tests.support.small_plant import SMALL_LINE_TOML
from tests.support.waiting import wait_until

SCALE = 100


@pytest.fixture
def line(tmp_path):
    (tmp_path / "small.toml").write_text(SMALL_LINE_TOML)
    return tmp_path / "small.toml"


@pytest.fixture
def start(tmp_path, line, broker):
    with Programs(tmp_path) as programs:
        yield lambda *flags: Simulator(programs, line, broker, *flags)


class FakeController:
    def __init__(self, bus):
        self.bus = bus
        self.origin_ms = int(time.time() * 1000)

    def now_ms(self):
        return self.origin_ms + int((time.time() * 1000 - self.origin_ms) * SCALE)

    def go_online(self):
        pace = {"time_ms": self.now_ms(), "time_scale": SCALE, "time_origin_ms": self.origin_ms}
        self.bus.publish("controller", ControllerMessage(state="online", epoch=1, instance="x", **pace), True)

    def send(self, topic, command_id, retain=False, length_ms=0, **fields):
        now_ms = self.now_ms()
        times = {"start_ms": now_ms, "end_ms": now_ms + length_ms, "expires_ms": now_ms + 10**8}
        body = {"command_id": command_id, "equipment": topic.split("/")[1], "epoch": 1, **times, **fields}
        self.bus.publish(f"{topic}/commands", body, retain)

    def pass_through(self, job_id, **fields):
        treat = {"kind": "treat", "job_id": job_id, "step": 0, "min_ms": 0, "loads": True, "unloads": True}
        self.send("tanks/A", job_id, **treat, **fields)


def test_it_follows_fast_time_rides_out_a_broker_restart_and_stops_by_itself(start, broker, listen):
    controller = FakeController(listen("small"))
    controller.pass_through("retained", retain=True)
    simulator = start("--loads", 2, "--fault", "tank-failure,on=B,at=1,for=20")
    controller.go_online()
    controller.bus.wait_for("tanks/B/status", state="fault")
    controller.bus.publish("tanks/A/commands", b"\xff{")
    controller.pass_through("absurd", max_ms=-(10**400))
    controller.pass_through("J1", length_ms=30_000)
    assert controller.bus.wait_for("tanks/A/reports", command_id="J1", state="completed")
    broker.restart()
    simulator.program.wait_for_output("gateways are connected", 2)
    controller.bus = listen("small")
    controller.pass_through("J2")
    summary = simulator.summary()
    assert (summary["loaded"], summary["unloaded"], summary["faults"], summary["violations"]) == (2, 2, 1, [])
    assert controller.bus.wait_for("hoists/H1/status", state="offline")
    assert "A ignored a command that it cannot read" in simulator.program.output


def test_a_violation_is_printed_at_once_and_fails_the_run(start, listen):
    controller = FakeController(listen("small"))
    simulator = start()
    controller.go_online()
    simulator.program.wait_for_output("the controller is online")
    controller.send("hoists/H1", "c1", kind="travel", from_m=0, to_m=5, length_ms=1000)
    simulator.program.wait_for_output("VIOLATION impossible_command at H1")
    assert simulator.stop()["violation_counts"] == {"impossible_command": 1}


def test_every_gateway_has_a_will(start, listen):
    bus = listen("small")
    start().program.kill()
    wait_until(lambda: len(bus.bodies("+/+/status", state="offline")) == 6, "six wills")


@pytest.mark.parametrize("flags", [("--jitter", "nan"), ("--fault", "flood"), ("--random-kinds", "reboot")])
def test_a_bad_flag_is_named(line, flags):
    result = run_hoistline("simulate", line, *flags)
    assert result.returncode == 2
    assert flags[0] in result.stderr and "Traceback" not in result.stderr
