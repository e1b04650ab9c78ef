"""The controller's own machine lets it down."""

import resource

import pytest

from tests.support.running_line import one_job_order
from tests.support.waiting import wait_until


def test_a_step_of_the_wall_clock_shortens_no_soak(new_line, tmp_path):
    stepped = tmp_path / "stepped"
    patch = f"""
import os, time
wall = time.time
time.time = lambda: wall() + 3600 * os.path.exists({str(stepped)!r})
"""
    line = new_line(patch=patch).start()
    name = line.order()
    line.mes.wait_for(f"jobs/{name}", state="running")
    stepped.touch()
    wait_until(lambda: "clock_stepped" in line.alarms(), "the alarm")
    assert line.faults_in(line.finish()) == []
    assert line.mes.wait_for(f"jobs/{name}", state="completed")["end_ms"] < (
        line.mes.wait_for("replies")["promised_end_ms"] + 3_600_000
    )
    wait_until(lambda: "clock_stepped" not in line.alarms(), "the idle line to rejoin the wall clock")


def test_a_load_goes_on_after_a_reboot_with_a_fast_clock_is_put_right(new_line, tmp_path):
    rebooted, synchronised = tmp_path / "rebooted", tmp_path / "synchronised"
    patch = f"""
import os, pathlib, time
if os.path.exists({str(rebooted)!r}):
    wall, read = time.time, pathlib.Path.read_text
    time.time = lambda: wall() + 3600 * (not os.path.exists({str(synchronised)!r}))
    pathlib.Path.read_text = lambda path, *a, **k: "new" if path.name == "boot_id" else read(path, *a, **k)
"""
    line = new_line(patch=patch).start()
    line.mes.wait_for(f"jobs/{line.order()}", location="A")
    rebooted.touch()
    line.kill_controller()
    synchronised.touch()
    assert line.faults_in(line.finish()) == []
    assert line.controller.logged("clock_reset")[0]["by_s"] == pytest.approx(-3600, abs=1)


def test_a_hanging_write_raises_its_alarm_meanwhile_and_no_gateway_is_blamed(new_line, tmp_path):
    hanging = tmp_path / "hanging"
    patch = f"""
import os, sys, time
sys.path.insert(0, "")
from adapters.journal import Journal
commit = Journal.commit
def commit_slowly(journal):
    while os.path.exists({str(hanging)!r}):
        time.sleep(0.01)
    commit(journal)
Journal.commit = commit_slowly
"""
    line = new_line(patch=patch).start()
    line.mes.wait_for(f"jobs/{line.order()}", state="running")
    hanging.touch()
    wait_until(lambda: "disk_stalled" in line.alarms(), "the alarm")
    hanging.unlink()
    wait_until(lambda: not line.unfinished(), "the job")
    raised = {event["alarm"]["code"] for event in line.mes.bodies("events", kind="alarm_raised")}
    assert not raised & {"gateway_silent", "gateway_clock", "no_acknowledgement"}
    assert line.faults_in(line.finish()) == []


@pytest.mark.skipif(not hasattr(resource, "prlimit"), reason="needs Linux")
def test_a_filling_disk_stops_intake_and_then_everything_but_the_alarm(new_line, tmp_path):
    low = tmp_path / "low"
    patch = f"""
import os, shutil
usage = shutil.disk_usage
shutil.disk_usage = lambda path: usage(path)._replace(free=1) if os.path.exists({str(low)!r}) else usage(path)
"""
    line = new_line(patch=patch).start()
    line.mes.wait_for(f"jobs/{line.order()}", state="running")
    low.touch()
    wait_until(lambda: "disk_full" in line.alarms(), "the alarm")
    line.mes.publish("orders", one_job_order("refused"))
    assert (
        "intake has stopped" in line.mes.wait_for("replies", order_id="refused", status="rejected")["reason"]
    )
    wait_until(lambda: not line.unfinished(), "the load in the line to finish")
    low.unlink()
    wait_until(lambda: "disk_full" not in line.alarms(), "the alarm to clear")

    # From here the kernel refuses the process every write to a file.
    limits = resource.getrlimit(resource.RLIMIT_FSIZE)
    resource.prlimit(line.controller.process.pid, resource.RLIMIT_FSIZE, (0, limits[1]))
    name = line.order()
    wait_until(lambda: "disk_full" in line.alarms(), "the alarm, with no journal to hold it")
    assert line.unanswered() == {name}
    resource.prlimit(line.controller.process.pid, resource.RLIMIT_FSIZE, limits)
    assert line.faults_in(line.finish()) == []


def test_a_dead_network_thread_ends_the_controller(new_line):
    patch = """
import sys
sys.path.insert(0, "")
from adapters.service.bus import Bus
Bus._from_plant = lambda *_: sys.exit()
"""
    line = new_line(patch=patch)
    line.start_controller()
    line.order()
    assert line.controller.wait() == 1
    assert "network thread has died" in line.controller.logged("stopped")[0]["cause"]
    line.mes.wait_for("controller", state="offline")


def test_an_order_that_crashes_the_controller_does_so_only_once(new_line, mosquitto):
    patch = """
import sys
sys.path.insert(0, "")
from controller.supervision import supervisor
take = supervisor.take_order
supervisor.take_order = lambda *given: 1 / 0 if given[-1].order_id == "poison" else take(*given)
"""
    line = new_line(patch=patch)
    line.start_controller()
    line.mes.publish("orders", one_job_order("poison"))
    assert line.controller.wait() == 1
    assert "ZeroDivisionError" in line.controller.logged("crashed")[0]["exception"]
    line.start_controller()
    assert "crashed" in line.mes.wait_for("replies", order_id="poison", status="rejected")["reason"]
    assert line.mes.wait_for("replies", order_id=line.order())["status"] == "accepted"
