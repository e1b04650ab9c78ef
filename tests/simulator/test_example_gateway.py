"""The shipped example gateway, run as a program of its own against the real controller."""

import ast
import subprocess
import sys

import pytest

from tests.support.programs import PROJECT
from tests.support.small_plant import SMALL_LINE_TOML
from tests.support.waiting import wait_until

GATEWAY = PROJECT / "config" / "gateway" / "example_gateway.py"
EQUIPMENT = ("--hoists", "H1=0", "H2=10", "--tanks", "A", "B", "C", "--buffers", "DOCK")


@pytest.fixture
def start_gateway(tmp_path, broker):
    command = [sys.executable, "-I", GATEWAY, "small", *EQUIPMENT, "--port", str(broker.port)]
    processes = []

    def start(*flags):
        processes.append(subprocess.Popen([*command, *flags], cwd=tmp_path))
        return processes[-1]

    yield start
    for process in processes:
        process.kill()
        process.wait()


def test_it_imports_only_paho_and_the_standard_library():
    nodes = list(ast.walk(ast.parse(GATEWAY.read_text())))
    modules = [node.module for node in nodes if isinstance(node, ast.ImportFrom)]
    modules += [alias.name for node in nodes if isinstance(node, ast.Import) for alias in node.names]
    assert {module.split(".")[0] for module in modules} - sys.stdlib_module_names == {"paho"}


def test_it_runs_an_order_for_the_controller_through_a_reboot(
    tmp_path, broker, programs, listen, start_gateway
):
    (tmp_path / "small.toml").write_text(SMALL_LINE_TOML)
    bus = listen("small")
    programs.controller(tmp_path / "small.toml", broker, time_scale=40, lead_s=1, time_limit_s=0.1)
    gateway = start_gateway()
    bus.publish("orders", {"order_id": "O1", "jobs": [{"job_id": "J", "recipe": "plain", "quantity": 2}]})
    bus.wait_for("hoists/+/reports", count=2, state="completed")
    gateway.kill()
    bus.wait_for("hoists/H1/status", state="offline")
    start_gateway()
    for job_id in ("J-1", "J-2"):
        job = bus.wait_for(f"jobs/{job_id}", state="completed")
        steps = [step for step in job["steps"] if not step["detour"]]
        assert [step["process"] for step in steps] == ["dock", "etch", "rinse", "etch", "dock"]
        assert all(step["actual_leave_ms"] - step["actual_enter_ms"] >= step["min_ms"] for step in steps)
    assert bus.bodies("+/+/reports", reason="reboot")


def test_it_keeps_the_handshake(listen, start_gateway):
    bus = listen("small")

    def send(command_id, retain=False, **fields):
        times = {"start_ms": 0, "end_ms": 0, "expires_ms": 7 * 10**12}
        travel = {"command_id": command_id, "epoch": 2, "kind": "travel", "from_m": 0, "to_m": 1}
        bus.publish("hoists/H1/commands", {**travel, **times, **fields}, retain)

    def states(command_id):
        return [r.get("reason") or r["state"] for r in bus.bodies("hoists/H1/reports", command_id=command_id)]

    send("retained", retain=True)
    start_gateway()
    bus.wait_for("hoists/H1/status", state="ready", position_m=0)
    bus.publish("hoists/H1/commands", b"[")
    send("once")
    bus.wait_for("hoists/H1/reports", command_id="once", state="completed")
    send("once")
    send("stale", epoch=1)
    send("withdrawal", kind="cancel", cancels="overtaken")
    send("overtaken")
    send("later", start_ms=7 * 10**12)
    send("misplaced")
    wait_until(lambda: "flushed" in states("later"), "the flush")
    assert states("once") == ["accepted", "started", "completed", "completed"]
    assert states("stale") == ["superseded"]
    assert states("overtaken") == ["cancelled", "cancelled"]
    assert states("misplaced") == ["accepted", "position"]
    assert states("retained") == states("withdrawal") == []


def test_it_serves_a_manual_station_a_signal_and_a_load_that_came_late(listen, start_gateway):
    bus = listen("small")

    def send(topic, command_id, **fields):
        times = {"start_ms": 0, "end_ms": 0, "expires_ms": 7 * 10**12}
        bus.publish(
            f"{topic}/commands", {"command_id": command_id, "epoch": 1, "job_id": "J", **times, **fields}
        )

    start_gateway("--manual", "DOCK")
    bus.wait_for("hoists/H1/status", state="ready")
    treat = {"kind": "treat", "min_ms": 0, "loads": False, "unloads": False}
    send("tanks/A", "plate", **treat, step=1, until_done=True, setpoint_current_a=400)
    send("tanks/DOCK", "load", **treat | {"loads": True}, step=0, expires_ms=0)
    route = {"from": "DOCK", "to": "A", "from_m": 0, "to_m": 2}
    send("hoists/H1", "carry", kind="transfer", **route, min_soak_until_ms=0, min_soak_ms=300)
    done = bus.wait_for("tanks/A/reports", command_id="plate", state="done")
    racked = bus.wait_for("tanks/DOCK/reports", command_id="load", state="started")
    carried = bus.wait_for("hoists/H1/reports", command_id="carry", state="completed")
    assert carried["started_ms"] >= racked["time_ms"] + 300
    assert done["started_ms"] == carried["time_ms"]
    bus.wait_for("tanks/A/status", measured={"current_a": 400}, load="J", simulated=True)
