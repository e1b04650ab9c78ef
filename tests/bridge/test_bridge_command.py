"""The commands as processes, on a real broker."""

import subprocess
import sys

from tests.support.bridged_line import BridgedLine, plc_url, start_bridge, start_plc
from tests.support.programs import PROJECT, run_hoistline
from tests.support.running_line import small_line_file
from tests.support.waiting import wait_until


def test_a_job_runs_through_the_bridge_and_a_kill(programs, broker):
    with BridgedLine(programs, broker, time_scale=100, lead_s=0.3) as line:
        line.start_bridged("modbus").order()
        line.mes.wait_for("tanks/C/reports", state="accepted")
        line.kill_bridge()
        line.mes.wait_for("hoists/H2/status", state="offline")
        summary = line.finish()
        assert line.faults_in(summary) == []
        assert line.bridge.stop() == 0
        wait_until(
            lambda: line.mes.bodies("tanks/C/status")[-1]["state"] == "offline", "the bridge to sign off"
        )


def test_the_bridge_passes_check_gateway_and_refuses_another_layout(programs, broker):
    line, url = small_line_file(programs.folder), plc_url("opc.tcp")
    start_plc(programs, line, broker, url)
    start_bridge(programs, line, broker, url)
    (settings := programs.folder / "plc.toml").write_text("[scaling]\nposition_m = 100\n")
    flags = ("--plc", url, "--plc-settings", settings, "--state-dir", programs.folder / "other")
    other = programs.start("bridge", line, "--broker", broker.url, *flags)
    result = run_hoistline(
        "check-gateway", line, "--broker", broker.url, "--equipment", "H1", "--equipment", "A"
    )
    assert result.returncode == 0, result.stdout + result.stderr
    assert other.wait() == 2
    assert f"error: {url}: the PLC was built for another layout" in other.output


def test_the_bridge_needs_no_fcntl_and_loads_only_its_own_protocol(tmp_path):
    script = """import sys; sys.modules["fcntl"] = None
import adapters.bridge.service, adapters.plc.export, adapters.plc.simulated.live
adapters.bridge.store.BridgeStore(__import__("pathlib").Path(sys.argv[1])).close()
assert not {"asyncua", "pymodbus", "numba"} & set(sys.modules)"""
    subprocess.run([sys.executable, "-c", script, tmp_path], cwd=PROJECT, check=True)
