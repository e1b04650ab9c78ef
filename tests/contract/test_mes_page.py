"""Runs the commands of docs/mes.md and docs/reports.md, as printed, against a controller."""

import json
import os
import re
import shlex
import shutil
import subprocess
import sys

import pytest

from tests.support.programs import PROJECT
from tests.support.waiting import PATIENCE_S, wait_until

MES_PAGE = (PROJECT / "docs" / "mes.md").read_text()
EXCHANGES = re.findall(
    r"```sh\n(mosquitto_pub [^`]*)```\s*<!-- schema: Reply -->\n```json\n([^`]*)```", MES_PAGE
)
[FOLLOW_A_JOB] = re.findall(r"^mosquitto_sub .* -C 1$", MES_PAGE, re.M)
REPORTS = re.findall(r"^hoistline report .*", (PROJECT / "docs" / "reports.md").read_text(), re.M)


def as_printed(value):
    """Without empty fields, and with times reduced to being there."""
    if isinstance(value, list):
        return [as_printed(item) for item in value]
    if isinstance(value, dict):
        return {key: key.endswith("_ms") or as_printed(item) for key, item in value.items() if item}
    return value


@pytest.mark.skipif(not shutil.which("mosquitto_pub"), reason="needs Mosquitto's clients")
def test_each_command_gets_the_reply_that_the_page_shows(broker, programs, listen, tmp_path):
    def shell(command):
        env = os.environ | {"LINE": f"{broker.url}/hoistline/v1/pcb-copper", "PYTHONPATH": str(PROJECT)}
        script = f'hoistline() {{ {shlex.quote(sys.executable)} -m adapters.cli "$@"; }}\n{command}'
        options = {"env": env, "cwd": tmp_path, "timeout": PATIENCE_S, "text": True}
        return subprocess.check_output(["sh", "-c", script], **options)

    bus = listen("pcb-copper")
    programs.start("simulate", "pcb-copper", "--broker", broker.url)
    programs.controller("pcb-copper", broker, state_dir=tmp_path / "mes-trial")
    wait_until(lambda: any(all(e["usable"] for e in view["equipment"]) for view in bus.bodies("overview")))

    assert len(EXCHANGES) == MES_PAGE.count("mosquitto_pub ")
    for count, (command, printed) in enumerate(EXCHANGES, start=1):
        shell(command)
        assert as_printed(bus.wait_for("replies", count)) == as_printed(json.loads(printed))
    shell(EXCHANGES[0][0].replace(" -q 1 ", " -q 1 -r "))
    bus.wait_for("replies", 2, order_id="PO-1")
    first, again = bus.bodies("replies", order_id="PO-1", status="accepted")
    assert first == again
    assert json.loads(shell(FOLLOW_A_JOB))["promised_end_ms"] == first["promised_end_ms"]

    bus.wait_for("jobs/panel-2", state="cancelled")
    table, document, _ = map(shell, REPORTS)
    assert "Job rack-1 of order PO-1, recipe A" in table
    states = {job["job_id"]: job["state"] for job in json.loads(document)["jobs"]}
    assert states == {"panel-1": "scheduled", "panel-2": "cancelled", "rush": "scheduled"}
    assert "PO-3,sample," in (tmp_path / "loads.csv").read_text()
