"""The page in a browser, fed through a real broker with messages that the test writes."""

import re
from contextlib import ExitStack
from dataclasses import replace
from urllib.parse import urlsplit

import pytest
from playwright.sync_api import expect

from adapters.dashboard.server import serve_dashboard
from adapters.files.lines import read_line
from controller.model.messages.equipment import Status
from controller.model.messages.plant import Deviation, PathsMessage
from tests.support.browser import TABLET_TALL, TABLET_WIDE, THREE_FRAMES, WALL
from tests.support.records import event, job_record, step_record
from tests.support.scenes import alarm, heartbeat, long_line, overview, wall_ms
from tests.support.waiting import wait_until

COPPER = read_line("pcb-copper")
MARKUP = '<img src="x" onerror="alert(1)"><b>镀铜</b>&amp;'
MINUTE_MS = 60_000


@pytest.fixture
def show(broker, listen, open_page):
    """`show(line)` gives a page of that line with its controller online, and a client of the bus."""
    with ExitStack() as stack:

        def show(line, viewport=WALL):
            bus = listen(line.id, ())
            bus.publish("controller", heartbeat(heartbeat_s=60), retain=True)
            page = open_page(stack.enter_context(serve_dashboard(line, broker.access, port=0)), viewport)
            expect(page.locator("#link")).to_have_text("Controller online")
            return page, bus

        yield show


def soaking(job_id, station, since_min, for_min, **changes):
    """A job whose load is in a station with a window of 20 minutes."""
    enter_ms = wall_ms() - since_min * MINUTE_MS
    times = {"leave_ms": enter_ms + for_min * MINUTE_MS, "actual_leave_ms": None, "max_ms": 20 * MINUTE_MS}
    step = step_record(enter_ms, station=station, **times | changes)
    return job_record(job_id, state="running", location=station, steps=(step,))


def middle_px(locator):
    box = locator.bounding_box()
    return box["x"] + box["width"] / 2


def test_text_from_messages_and_the_line_file_stays_text(show):
    stations = tuple(replace(station, name=MARKUP) for station in COPPER.stations)
    page, bus = show(replace(COPPER, name=MARKUP, stations=stations))
    deviation = Deviation(kind="moved", step=0, station="T05", time_ms=0, detail=MARKUP)
    texts = dict.fromkeys(("waiting_for", "description", "recipe", "cause"), MARKUP)
    job = job_record("__proto__", state="held", revision=2, deviations=(deviation,), **texts)
    bus.publish("jobs/__proto__", job)
    bus.publish("overview", overview(alarm(cause=MARKUP, hint=MARKUP)))
    bus.publish("events", event(1, MARKUP))
    page.locator("[data-job=__proto__] button").click()
    for place in ("h1", ".process", ".cause", ".hint", "#waits", ".where", ".detail", "#event-list"):
        expect(page.locator(place).first).to_contain_text(MARKUP)
    assert page.locator("img, b:has-text('镀铜')").count() == 0


def test_tanks_show_time_left_and_take_colour_only_when_something_is_wrong(show):
    page, bus = show(COPPER)
    bus.publish("jobs/A", soaking("A", "T11", since_min=5, for_min=15))
    bus.publish("jobs/B", soaking("B", "T12", since_min=25, for_min=15, critical=True))
    bus.publish("jobs/C", soaking("C", "T13", since_min=5, for_min=0, leave_ms=None))
    bus.publish("tanks/T14/status", Status(state="fault", time_ms=wall_ms()))
    # Load A has gone on from T15, where it overstayed. Neither that tank nor its present one is in trouble.
    past = alarm(level="critical", job_id="A", equipment="T15", deadline_ms=wall_ms() - MINUTE_MS)
    bus.publish("overview", overview(past))
    expect(page.locator("[data-job=A] .state")).to_have_class("state critical")
    expect(page.locator(".deadline")).to_be_empty()
    expected = {
        "T11": (r"^A(10:00|[89]:\d\d)$", "tank loaded"),
        "T12": (r"^B\+[56]:\d\dOVER$", "tank loaded critical"),
        "T13": (r"^C1[345]:\d\dSTUCK$", "tank loaded warning"),
        "T14": (r"^FAULT$", "tank out warning"),
        "T15": (r"^$", "tank"),
    }
    expect(page.locator("[data-job=C] .where")).to_have_text("T13 etch")
    for station, (text, classes) in expected.items():
        expect(page.locator(f"[data-station={station}] .tank")).to_have_text(re.compile(text))
        expect(page.locator(f"[data-station={station}] .tank")).to_have_class(classes)


def test_garbage_and_messages_that_fit_no_line_leave_the_page_working(show):
    page, bus = show(COPPER)
    for topic in ("controller", "overview", "paths", "events", "jobs/J1", "hoists/H1/status"):
        bus.publish(topic, b'\xff{"state":')
    elsewhere = step_record(wall_ms(), station="nowhere", hoist="nothing", leave_ms=None, max_ms=-1)
    backwards = step_record(wall_ms(), station="T05", leave_ms=-(2**50))
    oddities = [
        {"location": "T05", "steps": ()},
        {"location": "H1", "steps": ()},
        {"location": "nowhere", "steps": (elsewhere, backwards), "promised_end_ms": 2**50},
        {"location": None, "steps": (backwards, elsewhere, backwards)},
    ]
    for number, oddity in enumerate(oddities):
        bus.publish(f"jobs/J{number}", job_record(f"J{number}", state="running", **oddity))
    bus.publish(
        "paths", PathsMessage(time_ms=0, paths={"H1": [(9, 1e9), (9, 0), (1, 5)], "H2": [], "H9": []})
    )
    bus.publish("overview", overview(alarm(job_id="J9", equipment="T99", deadline_ms=-1)))
    expect(page.locator(".alarm")).to_have_count(1)
    for number in range(len(oddities)):
        page.locator(f"[data-job=J{number}] button").click()
        expect(page.locator(f"[data-job=J{number}] .detail")).to_contain_text("Order O1")
    expect(page.locator("[data-job=J3] .where")).to_have_text("missing")
    expect(page.locator("#link")).to_have_text("Controller online")


def test_a_hoist_follows_its_path_until_its_gateway_says_otherwise(show):
    page, bus = show(COPPER)
    now_ms = wall_ms()

    def wait_above(station):
        hoist, tank = page.locator("[data-hoist=H1]"), page.locator(f"[data-station={station}]")
        wait_until(lambda: abs(middle_px(hoist) - middle_px(tank)) < 10, f"H1 to stand above {station}")

    wait_above("T01")
    path = [(now_ms - 100 * MINUTE_MS, 4.0), (now_ms + 100 * MINUTE_MS, 8.0)]
    bus.publish("paths", PathsMessage(time_ms=now_ms, paths={"H1": path}))
    wait_above("T06")
    bus.publish("hoists/H1/status", Status(state="ready", time_ms=now_ms, position_m=3.0))
    wait_above("T03")
    bus.publish("hoists/H1/status", Status(state="fault", time_ms=now_ms, position_m=9.0))
    wait_above("T09")
    expect(page.locator("[data-hoist=H1]")).to_have_text("H1 FAULT")


def test_sixty_tanks_on_two_rails_fit_a_wall_screen_and_a_tablet(show):
    page, bus = show(long_line(rails=2))
    bus.publish("overview", overview(*(alarm(alarm_id=str(number)) for number in range(30))))
    bus.publish("jobs/WORK-ORDER-4711-12", soaking("WORK-ORDER-4711-12", "T30", since_min=1, for_min=19))
    expect(page.locator(".alarm")).to_have_count(30)
    overflow = "e => [e.scrollWidth - e.clientWidth, e.scrollHeight - e.clientHeight]"
    assert page.locator("html").evaluate(overflow) == [0, 0]
    for viewport in (WALL, TABLET_WIDE, TABLET_TALL):
        page.set_viewport_size(viewport)
        page.evaluate(THREE_FRAMES)
        tanks = page.locator("[data-station=T30] .tank")  # It joins the rails, so each shows it.
        expect(tanks).to_have_text([re.compile(r"^…(4711-)?12\d\d:\d\d$")] * 2)
        assert tanks.first.evaluate(overflow) == [0, 0]
        assert page.locator("html").evaluate(overflow)[0] == 0


def test_a_fixed_time_line_gets_a_gantt_chart_whose_bars_select_their_job(show):
    page, bus = show(read_line("chang-zhang-1"))
    bus.publish("jobs/J1", soaking("J1", "T1a", since_min=5, for_min=15))
    expect(page.locator("#diagram-title")).to_have_text("Gantt chart")
    expect(page.locator("[data-job=J1]")).to_contain_text("T1a etch (1 of 1)")
    size = page.locator("canvas").bounding_box()

    def tap_the_bar():  # The chart may be drawn a moment after the list.
        page.locator("canvas").click(position={"x": size["width"] / 2, "y": size["height"] / 20})
        page.evaluate(THREE_FRAMES)
        return page.locator(".detail").count()

    wait_until(tap_the_bar, "a tap on the bar to select its job")
    expect(page.locator("[data-job=J1] .detail")).to_contain_text("1:00 to 20:00")

    page.get_by_role("button", name="3 h", exact=True).click()
    page.reload()
    expect(page.get_by_role("button", name="3 h", exact=True)).to_have_attribute("aria-pressed", "true")


def test_the_page_says_when_its_server_is_gone_and_finds_it_again(broker, listen, open_page):
    bus = listen(COPPER.id, ())
    bus.publish("jobs/old", job_record("old", state="waiting"), retain=True)
    with serve_dashboard(COPPER, broker.access, port=0) as url:
        page = open_page(url)
        expect(page.locator(".job-id")).to_have_text(["old"])
    expect(page.locator("#banner")).to_contain_text("lost the dashboard's server")

    bus.publish("jobs/old", b"", retain=True)
    bus.publish("jobs/new", job_record("new", state="waiting"), retain=True)
    bus.publish("controller", heartbeat(heartbeat_s=60), retain=True)
    with serve_dashboard(COPPER, broker.access, urlsplit(url).port):
        expect(page.locator(".job-id")).to_have_text(["new"])
        expect(page.locator("#banner")).to_be_hidden()
