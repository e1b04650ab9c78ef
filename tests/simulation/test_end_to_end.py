"""The whole product on a real broker: controller, simulator and an MES, each a process of its own."""

import json

from tests.support.programs import PROJECT
from tests.support.simulator import Simulator

ORDER = json.loads((PROJECT / "config" / "orders" / "pcb-copper-mix30.json").read_text())


def test_thirty_mixed_loads_run_through_pcb_copper_with_no_violation(broker, programs, listen):
    bus = listen("pcb-copper", ("replies", "jobs/+"))
    # Each command waits for the acknowledgement of the one before, so a busy machine limits the time scale.
    programs.controller("pcb-copper", broker, time_scale=450, lead_s=4, time_limit_s=0.5, workers=1)
    simulator = Simulator(programs, "pcb-copper", broker)
    bus.publish("orders", ORDER)
    assert bus.wait_for("replies", order_id=ORDER["order_id"])["status"] == "accepted"
    jobs = [bus.wait_for(f"jobs/{job['job_id']}", state="completed") for job in ORDER["jobs"]]
    summary = simulator.stop()
    assert summary["violations"] == []
    assert (summary["unloaded"], summary["transfers"], summary["interlock_stops"]) == (30, 30 * 12, 0)
    assert [job["deviations"] for job in jobs] == [[]] * 30
