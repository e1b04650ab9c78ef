"""`hoistline check-gateway`. A check mostly waits, so all run side by side, each on a line of its own."""

import json
import re
import subprocess
import sys
from contextlib import ExitStack
from types import SimpleNamespace

import pytest

from tests.gateway_check.broken_gateways import FAULTS
from tests.support.brokers import new_broker
from tests.support.listener import Listener
from tests.support.programs import PROJECT, Programs
from tests.support.simulator import Simulator
from tests.support.waiting import wait_until

EXAMPLE, BROKEN = "config.gateway.example_gateway", "tests.gateway_check.broken_gateways"
LINE = """
id = "{id}"
rails = [{{ id = "r", speed_m_s = 2, clearance_m = 1 }}]
hoists = [{{ id = "H1", rail = "r", home_m = 0, reach_m = [0, 20], lift_s = 0.2, lower_s = 0.2 }}]
stations = [{stations}]
"""


@pytest.fixture(scope="module")
def checks(tmp_path_factory):
    folder = tmp_path_factory.mktemp("checks")

    def line(line_id, *names):
        stations = [f'{{ id = "{name}", process = "p", position_m = {n} }}' for n, name in enumerate(names)]
        (path := folder / f"{line_id}.toml").write_text(LINE.format(id=line_id, stations=", ".join(stations)))
        return path

    def gateway(module, line_id, *names):
        options = ["--port", str(broker.port), "--memory", folder / f"{line_id}.json"]
        command = [sys.executable, "-m", module, line_id, "--hoists", "H1=0", "--tanks", *names, *options]
        process = stack.enter_context(subprocess.Popen(command, cwd=PROJECT))
        stack.callback(process.kill)
        return process

    def check(path, *flags):
        bus = buses[path.stem] = stack.enter_context(Listener(broker.access, path.stem))
        bus.wait_for("hoists/H1/status")
        return programs.start("check-gateway", path, "--broker", broker.url, *flags)

    with ExitStack() as stack:
        broker, programs = stack.enter_context(new_broker()), stack.enter_context(Programs(folder))
        buses = {}
        simulator = Simulator(programs, line("simulated", "A", "B"), broker)
        example = gateway(EXAMPLE, "example", "A", "B")
        gateway(EXAMPLE, "taken", "A")
        gateway(BROKEN, "broken", "sound", *FAULTS)
        found = SimpleNamespace(
            example=check(line("example", "A", "B"), "--restart", "--carry", "A,B"),
            simulated=check(folder / "simulated.toml"),
            broken=check(line("broken", "sound", *FAULTS, "absent"), "--json"),
            taken=check(line("taken", "A")),
            simulator=simulator,
            buses=buses,
        )

        def beat_until_refused():
            buses["taken"].publish(
                "controller", {"state": "online", "epoch": 1, "instance": "a", "time_ms": 1}
            )
            return not found.taken.running

        wait_until(beat_until_refused)
        found.example.wait_for_output("Now cut")
        example.kill()
        buses["example"].wait_for("hoists/H1/status", state="offline")
        gateway(EXAMPLE, "example", "A", "B")
        yield found


def test_sound_gateways_pass_broken_ones_fail_and_a_running_line_is_left_alone(checks):
    assert checks.taken.wait() == 3 and "a controller runs the line taken" in checks.taken.output
    assert not checks.buses["taken"].bodies("+/+/commands")

    assert checks.simulated.wait() == 0, checks.simulated.output
    assert "19 rules: 19 passed." in checks.simulated.output
    assert not checks.buses["simulated"].bodies("+/+/reports", state="started")
    assert checks.simulator.stop()["violations"] == []

    assert checks.broken.wait() == 1
    verdicts = {verdict["rule"]: verdict for verdict in map(json.loads, checks.broken.output.splitlines())}
    expected = FAULTS | {"H1": "flushes its queue, and stays ready", "sound": "remembers 256 outcomes"}
    assert {name: rule for name, rule in expected.items() if name not in verdicts[rule]["failed"]} == {}
    assert "no status came" in verdicts["sends a status that can be read"]["failed"]["absent"]
    assert [rule for rule, verdict in verdicts.items() if "sound" in verdict["failed"]] == [expected["sound"]]
    assert not checks.buses["broken"].bodies("tanks/fast-clock/commands")

    assert checks.example.wait() == 0, checks.example.output
    assert "26 rules: 26 passed." in checks.example.output
    headings = re.findall(r"^#+ (.*)", (PROJECT / "docs" / "gateway.md").read_text(), re.MULTILINE)
    assert set(re.findall(r"\[(.*)\]", checks.example.output)) <= set(headings)
