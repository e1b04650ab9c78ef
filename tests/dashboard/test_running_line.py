"""The page in a browser, on a line that the real controller and simulator run through a real broker."""

import re

from playwright.sync_api import expect

from tests.support.browser import TABLET_TALL
from tests.support.waiting import wait_until

LINE = "pcb-copper"
# The soak outlasts the test, so nothing here depends on how fast the machine is.
STEPS = [{"process": "dock"}, {"process": "rack-strip", "min_s": 36_000}, {"process": "dock"}]
# A loaded machine must not look like a failed gateway.
PATIENT = {"time_scale": 20, "lead_s": 3, "time_limit_s": 0.2, "silence_s": 600, "clock_tolerance_s": 600}


def test_an_operator_follows_a_line_through_an_order_an_alarm_and_outages(
    broker, listen, programs, open_page
):
    dashboard = programs.start("dashboard", LINE, "--broker", broker.url, "--port", 0)
    url = dashboard.wait_for_output("http://").output.split()[-1]
    page = open_page(url)
    controller = programs.controller(LINE, broker, **PATIENT)
    programs.start("simulate", LINE, "--broker", broker.url)
    bus = listen(LINE, ["replies"])
    link, banner = page.locator("#link"), page.locator("#banner")
    expect(link).to_have_text("Controller online")

    # A new order appears, a hoist carries its load, and the tank counts down.
    home_px = page.locator("[data-hoist=H1]").bounding_box()["x"]
    bus.publish("orders", {"order_id": "O1", "jobs": [{"job_id": "J1", "steps": STEPS}]})
    expect(page.locator("[data-job=J1] .end")).to_contain_text(re.compile(r"\d\d:\d\d"))
    expect(page.locator("[data-station=T04] .tank")).to_have_text(re.compile(r"J1(10h00|9h\d\d)"))
    expect(page.locator("[data-job=J1] .state")).to_have_text("running")
    expect(page.locator("#bottleneck")).to_have_text("T04 rack-strip")
    wait_until(lambda: page.locator("[data-hoist=H1]").bounding_box()["x"] > home_px, "H1 to move")

    # A disabled tank raises an alarm, and a job that needs it says why it waits.
    bus.publish("requests", {"request_id": "R1", "action": "disable", "equipment": "T05", "reason": "leak"})
    alarm = page.locator(".alarm", has_text="T05 is disabled: leak")
    expect(alarm).to_contain_text(re.compile("enable", re.IGNORECASE))
    expect(page.locator("[data-station=T05] .tank")).to_have_text("OUT")
    bus.publish("orders", {"order_id": "O2", "jobs": [{"job_id": "J2", "recipe": "A"}]})
    expect(page.locator("[data-job=J2] .where")).to_contain_text(re.compile("T05|degrease"))

    # The broker restarts empty. What the controller does not publish again is dropped.
    stale = {"job_id": "stale", "order_id": "O0", "state": "waiting", "revision": 0}
    stale |= {"received_ms": 0, "updated_ms": 0}
    bus.publish("jobs/stale", stale, retain=True)
    broker.stop()
    expect(banner).to_contain_text("No broker since")
    broker.start()
    expect(link).to_have_text("Controller online")
    expect(banner).to_be_hidden()
    expect(page.locator(".job-id")).to_have_text(["J1", "J2"])

    # A page opened late, even on a dashboard started late, has it all, and no job that was left behind.
    bus.publish("jobs/stale", stale, retain=True)
    late_dashboard = programs.start("dashboard", LINE, "--broker", broker.url, "--port", 0)
    late = open_page(late_dashboard.wait_for_output("http://").output.split()[-1], TABLET_TALL)
    expect(late.locator(".job-id")).to_have_text(["J1", "J2"])
    expect(late.locator("[data-station=T04] .load")).to_have_text("J1")
    expect(late.locator("#alarm-list")).to_contain_text("T05 is disabled: leak")
    late.close()

    # The alarm clears.
    bus.publish("requests", {"request_id": "R2", "action": "enable", "equipment": "T05"})
    expect(alarm).to_have_count(0)
    expect(page.locator("#event-list")).to_contain_text("Cleared: T05 is disabled: leak")

    # A lost controller shows, and the loads stay in view.
    controller.kill()
    expect(banner).to_contain_text("The controller is offline")
    expect(page.locator("[data-station=T04] .load")).to_have_text("J1")
    assert dashboard.stop() == 0
