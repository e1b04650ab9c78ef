"""Alarms, actions and the load station in a browser. The controller is the test's own."""

import re
from contextlib import ExitStack

import pytest
from playwright.sync_api import expect

from adapters.dashboard.server import serve_dashboard
from adapters.dashboard.sessions import SignIn
from adapters.files.lines import read_line
from tests.support.browser import TABLET_TALL, TABLET_WIDE, THREE_FRAMES, WALL, press, scan, sign_in
from tests.support.records import NOON_MS, job_record, step_record
from tests.support.scenes import alarm, answering_controller, overview, real_size_line, wall_ms
from tests.support.waiting import wait_until

ZINC = read_line("zinc-rack")
MARKUP = "<b onclick=alert(1)>镀锌"
MINUTE_MS = 60_000


def answer(body):
    return (
        {"status": "rejected", "reason": MARKUP} if body.get("action") == "hold" else {"status": "accepted"}
    )


@pytest.fixture
def console(broker, listen, open_page):
    """`console(path)` gives a page, a client of the bus, and a function that gives the next message sent."""
    with ExitStack() as stack:
        heard = stack.enter_context(answering_controller(broker.access, ZINC, answer))
        url = stack.enter_context(serve_dashboard(ZINC, broker.access, 0, sign_in=SignIn(broker.access)))

        def sent():
            wait_until(lambda: heard, "a request")
            topic, body = heard.pop(0)
            assert not heard and (topic == "orders" or (topic, body.pop("by")) == ("requests/anna", "anna"))
            return {key: value for key, value in body.items() if key not in ("request_id", "order_id")}

        def console(path=""):
            page = open_page(url + path, TABLET_WIDE)
            expect(page.locator("#link")).to_have_text("Controller online")
            return page, listen(ZINC.id, ()), sent

        yield console


def rack(job_id, at, **changes):
    """A job with a step every 100 s, whose load entered step `at` 10 s ago. Below 0 it has not started."""
    stations, steps = ("STORE", "LOAD", "T05", "T07", "UNLOAD", "STORE"), []
    for index, id in enumerate(stations):
        enter_ms, station = wall_ms() - 10_000 + (index - at) * 100_000, ZINC.station[id]
        times = {"actual_enter_ms": enter_ms if index <= at else None}
        times["actual_leave_ms"] = enter_ms + 72_000 if index < at else None
        steps.append(
            step_record(enter_ms, station=id, process=station.process, until_done=station.manual, **times)
        )
    place = {"state": "running", "location": stations[at]} if at >= 0 else {"state": "scheduled"}
    return job_record(job_id, steps=steps, **place | changes)


def test_the_first_line_gives_the_cause_the_cure_and_the_time_left(console):
    page, bus, sent = console()
    harm_ms = wall_ms() + 5 * MINUTE_MS
    root = alarm(
        alarm_id="stop", level="critical", cause="H1 has stopped", equipment="H1", deadline_ms=harm_ms
    )
    soaks = [
        alarm(
            alarm_id=f"J{n}",
            level="critical",
            job_id=f"J{n}",
            equipment="T05",
            caused_by="stop",
            deadline_ms=harm_ms + n,
        )
        for n in reversed(range(23))
    ]
    circle = [alarm(alarm_id=a, caused_by=b) for a, b in ("xy", "yx")]
    call = alarm(alarm_id="call", code="load_now", cause="Load J30", equipment="LOAD")
    bus.publish("overview", overview(call, *circle, *soaks, root))
    first = page.locator("#first-alarm")
    expect(first).to_contain_text(
        re.compile(r"Critical.*H1 has stopped Mend it\.[345]:\d\d until J0 in T05 is harmed")
    )
    assert first.bounding_box()["y"] == 0
    expect(page.locator(".alarm > .cause")).to_have_text(["H1 has stopped", "T05 is out", "T05 is out"])
    expect(page.locator("#calls-now")).to_have_text("Calls: Load J30")
    expect(page.locator(".consequence:visible")).to_have_count(0)
    page.get_by_text("23 consequences").click()

    press(first, "Acknowledge")
    sign_in(page, "anna")
    assert sent() == {"action": "acknowledge", "alarm_id": "stop"}
    bus.publish("overview", overview(*soaks, root.model_copy(update={"acknowledged_by": MARKUP})))
    expect(first).to_contain_text(f"✓ {MARKUP}")
    expect(page.locator(".consequence:visible")).to_have_count(23)


def test_each_action_says_what_will_happen_and_sends_what_it_said(console):
    page, bus, sent = console()
    bus.publish("jobs/J1", rack("J1", at=3))
    press(page, "Sign in")
    sign_in(page, "anna")
    dialog, job = page.get_by_role("dialog"), page.locator("[data-job=J1]")

    def confirm(place, label, outlook, **fields):
        press(place, label)
        for name, value in fields.items():
            field = dialog.locator(f"[name={name}]")
            (field.select_option if name in ("step", "equipment") else field.fill)(value)
        expect(dialog.locator(".outlook")).to_contain_text(outlook)
        dialog.locator(".main").click()
        return sent()

    job.locator(".job-cells").click()
    longer = confirm(job, "Add time", "1:42 to 2:00, in place of 1:00 to 1:30", seconds="30")
    assert longer == {"action": "adjust", "job_id": "J1", "step": 3, "min_s": 102, "max_s": 120}
    expect(page.locator("#reply")).to_contain_text("✓ Accepted")
    rework = confirm(job, "Rework", "repeats its pickle in T06", reason=MARKUP)
    assert rework == {"action": "moved", "job_id": "J1", "equipment": "T06", "step": 2, "reason": MARKUP}
    for label, outlook, fields, request in (
        (
            "Set a soak",
            "0:05 to 1:30",
            {"step": "4", "least": "5"},
            {"action": "adjust", "step": 4, "min_s": 5, "max_s": 90},
        ),
        (
            "Priority or due time",
            "late",
            {"due_ms": "2030-01-01T12:00"},
            {"action": "adjust", "priority": 1, "due_ms": NOON_MS},
        ),
        (
            "Moved by hand",
            "from STORE",
            {"equipment": "STORE", "step": "0"},
            {"action": "moved", "equipment": "STORE", "step": 0},
        ),
        ("Taken out by hand", "is aborted", {}, {"action": "removed"}),
        ("Cancel the job", "unfinished", {}, {"action": "cancel"}),
    ):
        assert confirm(job, label, outlook, **fields) == {"job_id": "J1", **request}
    assert confirm(job, "Hold", "next buffer") == {"action": "hold", "job_id": "J1"}
    expect(dialog.get_by_role("alert")).to_have_text(f"The controller refused: {MARKUP}")
    press(dialog, "Back")

    press(job, "Cancel the job")
    dialog.get_by_label("Reason").press("Enter")  # As a stray scan would. It must send nothing.
    press(dialog, "Back")
    page.locator("[data-station=T13] .tank").click()
    out = confirm(dialog, "Take out of use", "No other passivate station")
    assert out == {"action": "disable", "equipment": "T13"}
    page.locator("[data-station=T13] .tank").click()
    assert confirm(dialog, "Put back in use", "nobody is working") == {"action": "enable", "equipment": "T13"}
    page.locator("[data-hoist=H2] .carriage").click()
    rest = confirm(
        dialog, "Plan maintenance", "H2 free", from_ms="2030-01-01T12:00", until_ms="2030-01-01T12:01"
    )
    assert rest == {
        "action": "maintenance",
        "equipment": "H2",
        "from_ms": NOON_MS,
        "until_ms": NOON_MS + MINUTE_MS,
    }
    plating = step_record(wall_ms(), station="T08", until_done=True, actual_leave_ms=None)
    first, *_, last = rack("J1", at=3).steps
    bus.publish("jobs/J1", job_record(state="held", location="T08", steps=(first, plating, last)))
    assert confirm(job, "Done", "has had its etch") == {"action": "done", "job_id": "J1"}
    press(job, "Resume")
    assert sent() == {"action": "resume", "job_id": "J1"}
    order = confirm(page, "Order a load", "1 load of zinc-8um", recipe="zinc-8um", job_id="J2", lot="L 7")
    assert order["jobs"][0].items() >= {"job_id": "J2", "recipe": "zinc-8um", "lot": "L 7"}.items()
    assert page.locator("b:has-text('镀锌')").count() == 0


def test_the_load_station_takes_a_scanners_job_and_carrier(console):
    page, bus, sent = console("load-station")
    for job in (rack("WO_7.:20", at=1), rack("later", at=-1), rack("plated", at=4, carrier="BAR-2")):
        bus.publish(f"jobs/{job.job_id}", job)
    racking, prompt = page.locator("#loaded"), page.locator("#prompt")
    expect(racking.locator(".call-job")).to_have_text(["WO 7", "later"])
    expect(racking.locator(".call-when")).to_have_text([re.compile("NOW"), re.compile(r"in [123]:\d\d")])
    expect(page.locator("#unloaded .call-job")).to_have_text(["plated", "WO 7", "later"])

    scan(page, "BAR-9")
    expect(prompt).to_contain_text("Scan the job first")
    scan(page, "]C1wo 7")
    scan(page, "BAR-2")
    expect(prompt).to_contain_text("also on plated")
    scan(page, "BAR-9")
    assert racking.get_by_role("button").bounding_box()["height"] >= 64
    press(racking, "Loaded")
    sign_in(page, "anna")
    assert sent() == {"action": "loaded", "job_id": "WO_7.:20", "equipment": "LOAD", "carrier": "BAR-9"}

    expect(prompt).to_contain_text("Scan a job")
    scan(page, "BAR-2")
    press(page.locator(".scanned"), "Unloaded")
    assert sent() == {"action": "unloaded", "job_id": "plated"}


def test_45_stations_4_hoists_and_150_jobs_are_legible_on_a_wall_screen_and_a_tablet(
    broker, listen, open_page
):
    line = real_size_line()
    bus = listen(line.id, ())
    for number in range(150):
        station = line.stations[number % 45].id
        step = step_record(
            wall_ms(), station=station, leave_ms=wall_ms() + 15 * MINUTE_MS, actual_leave_ms=None
        )
        job = job_record(f"WO4711-{number}", state="running", location=station, steps=(step,))
        waiting = {"state": "waiting", "location": None, "steps": ()} if number >= 45 else {}
        bus.publish(f"jobs/{job.job_id}", job.model_copy(update=waiting), retain=True)
    soak = {"job_id": "WO4711-5", "equipment": "T05", "deadline_ms": wall_ms() + 9 * MINUTE_MS}
    bus.publish("overview", overview(alarm(level="critical", hint="Mend it. " * 9, **soak)), retain=True)
    clipped = """parts => parts
        .filter(e => e.scrollWidth > e.clientWidth + 1 || e.scrollHeight > e.clientHeight + 1)
        .map(e => e.textContent)"""
    with (
        answering_controller(broker.access, line),
        serve_dashboard(line, broker.access, 0, sign_in=SignIn(broker.access)) as url,
    ):
        page = open_page(url)
        expect(page.locator(".tank.loaded")).to_have_count(45)
        assert page.locator("html").evaluate_all(clipped) == []
        for viewport in (WALL, TABLET_WIDE, TABLET_TALL):
            page.set_viewport_size(viewport)
            page.evaluate(THREE_FRAMES)
            assert page.locator(".tank, .station-id, .words, header").evaluate_all(clipped) == []
            assert page.locator("html").evaluate("e => e.scrollWidth") == viewport["width"]
            assert page.locator("#first-alarm").bounding_box()["height"] < 110
            assert page.locator(".tank").first.bounding_box()["width"] >= 44
        for marked in (".tank.critical .flag", ".state.critical"):  # Colour is never the only sign.
            assert "◆" in page.locator(marked).evaluate("e => getComputedStyle(e, '::before').content")
