"""An operator takes one load through `zinc-rack` in Chromium, and its certificate must name each change.

The controller, the simulator and the dashboard are the real commands, on a Mosquitto with the shipped logins
and ACL. The simulated people are up to an hour late, so the load follows what is said on the screen.
"""

import argparse
import tempfile
import time
from pathlib import Path

from playwright.sync_api import expect

from tests.support.browser import CHROMIUM, NO_BROWSER, TABLET_WIDE, chromium, press, scan, sign_in
from tests.support.programs import Programs, run_hoistline
from tests.support.secured_broker import TOOLS_AT_HAND, SecuredMosquitto, make_credentials, password_of
from tests.support.simulator import Simulator

LINE, JOB, CARRIER, LOT = "zinc-rack", "WO 4711/1", "BAR-07", "L2207"
OPERATOR, WATCHER = "shift-lead", "operator"
CHANGES = ("was loaded", "(soak-clean)", "moved by hand", "was unloaded")
PATIENCE_S = 600


def confirm(page, place, label, /, **fields):
    """Open an action's form, fill it in and send it. Returns once it is accepted."""
    press(place, label)
    form = page.locator("dialog form")
    for name, value in fields.items():
        field = form.locator(f"[name={name}]")
        field.select_option(label=value) if name == "place" else field.fill(value)
    form.locator(".main").click()
    expect(
        page.locator("dialog .failure:not(:empty)").or_(page.locator("body:not(:has(dialog))"))
    ).to_be_visible()
    assert not form.count(), form.inner_text()


def open_sheet(page, station):
    page.locator(f"[data-station={station}] .tank").first.click()
    return page.get_by_role("dialog")


def wait_for_place(page, process):
    where = page.locator(".job .where")
    expect(where).to_contain_text(f" {process} (", timeout=PATIENCE_S * 1000)
    return where.inner_text().split()[0]


def operate(page, url):
    """Yields each thing as it has been done."""
    page.goto(url)
    expect(page.locator("#link")).to_have_text("Controller online")
    press(page, "Pause intake")
    sign_in(page, WATCHER, password_of(WATCHER))
    page.locator("dialog .main", has_text="Pause intake").click()
    expect(page.locator("dialog .failure")).to_contain_text(f"{WATCHER} may not act")
    yield f"A login that may only watch is told: {page.locator('dialog .failure').inner_text()}"
    press(page, "Back")
    press(page, f"Sign out {WATCHER}")

    press(page, "Sign in")
    sign_in(page, OPERATOR, password_of(OPERATOR))
    confirm(page, page, "Order a load", recipe="zinc-8um", job_id=JOB, lot=LOT)
    yield "Signs in, and orders a load"

    page.get_by_role("link", name="Load station").click()
    expect(page.locator("#loaded .call")).to_contain_text(JOB)
    scan(page, JOB)
    scan(page, CARRIER)
    press(page, "Loaded")
    expect(page.locator("#reply")).to_contain_text(f"{JOB} was loaded at LOAD on {CARRIER}")
    yield "Loads the rack by barcode"

    page.get_by_role("link", name="Whole line").click()
    confirm(page, open_sheet(page, wait_for_place(page, "soak-clean")), "Add time", seconds="60")
    yield f"Adds time: {page.locator('#reply span').inner_text()}"

    confirm(page, open_sheet(page, "T11"), "Take out of use", reason="anode change")
    alarm = page.locator(".alarm", has_text="T11 is disabled")
    press(alarm, "Acknowledge")
    expect(alarm).to_contain_text(f"✓ {OPERATOR}")
    yield "Takes a tank out, and acknowledges its alarm"

    sheet = open_sheet(page, wait_for_place(page, "zinc"))
    confirm(page, sheet, "Rework", place="3. soak-clean in T02", reason="blisters")
    yield f"Sends the load back: {page.locator('#reply span').inner_text()}"

    page.get_by_role("link", name="Load station").click()
    expect(page.locator("#unloaded .due")).to_be_visible(timeout=PATIENCE_S * 1000)
    scan(page, CARRIER)
    press(page.locator(".scanned"), "Unloaded")
    expect(page.locator("#reply")).to_contain_text("was unloaded")
    page.get_by_role("link", name="Whole line").click()
    expect(page.locator("#job-filters")).to_contain_text("Finished 1")
    yield "Unloads it by its carrier"


def check_certificate(page, state_dir):
    report = run_hoistline("report", "--state-dir", state_dir, "--job", JOB, "--format", "html")
    assert report.returncode == 0, report.stderr
    page.goto("about:blank")
    page.set_content(report.stdout)
    for text in (JOB, CARRIER, LOT, "blisters"):
        expect(page.locator("body")).to_contain_text(text)
    for change in CHANGES:
        expect(page.locator("tr", has_text=change).filter(has_text=OPERATOR).first).to_be_visible()
    return f"The certificate shows all {len(CHANGES)} changes with the name {OPERATOR}"


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--time-scale", type=float, default=25)
    parser.add_argument("--pictures", type=Path, help="a folder for a screenshot after each step")
    options = parser.parse_args()
    if CHROMIUM is None or not TOOLS_AT_HAND:
        print(f"Skipped: the console benchmark {NO_BROWSER}, mosquitto and openssl.")
        return
    expect.set_options(timeout=30_000)
    with tempfile.TemporaryDirectory() as name, Programs(folder := Path(name)) as programs:
        (folder / "logins").mkdir()
        make_credentials(folder / "logins")
        with SecuredMosquitto(folder / "logins") as broker, chromium() as browser:
            _, _, *login = broker.flags_for("controller")  # The simulator too must read the requests.
            settings = {"time_scale": options.time_scale, "lead_s": 0.5}
            programs.controller(LINE, broker, *login, state_dir=folder / "state", **settings)
            plant = Simulator(programs, LINE, broker, *login, "--late", 3600)
            server = programs.start("dashboard", LINE, "--actions", "--port", 0, *broker.flags_for(WATCHER))
            url = server.wait_for_output("http://").output.split()[-1]
            page, began_s = browser.new_page(viewport=TABLET_WIDE), time.monotonic()

            def row(text):
                elapsed_s = time.monotonic() - began_s
                print(f"| {text} | {elapsed_s:.0f} s | met |", flush=True)
                if options.pictures:
                    page.screenshot(path=options.pictures / f"{elapsed_s:05.1f}.png")

            print(f"`{LINE}`, {options.time_scale:g} times real time. A step that is missed ends the run.\n")
            print("| Step | Done after | Result |\n|---|---|---|")
            for text in operate(page, url):
                row(text)
            row(check_certificate(page, folder / "state"))
            print(f"\nRules that the simulator saw broken: {plant.stop()['violation_counts'] or 'none'}")


if __name__ == "__main__":
    main()
