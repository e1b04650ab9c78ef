"""The dashboard's frame times in Chromium, with 60 tanks and 500 jobs, through a real broker.

The messages come from a real plan, played back in fast time. The browser draws in software, with no GPU.
"""

import argparse
import re
import statistics
import tempfile
import threading
import time
from contextlib import contextmanager

from adapters.files.lines import read_line
from adapters.mqtt.topics import encode
from controller.model.job import Job
from controller.scheduling.planner import plan_jobs
from tests.support.brokers import new_broker
from tests.support.browser import CHROMIUM, NO_BROWSER, TABLET_TALL, WALL, chromium
from tests.support.listener import Listener
from tests.support.programs import Programs
from tests.support.scenes import heartbeat, job_message, overview, paths_message, wall_ms

LINE = "anodising"
TIME_SCALE = 20
HEAD_START_MS = 3 * 3_600_000  # So that the line is full.
FRAME_TARGET_MS = 34  # Two refreshes at 60 Hz.
COMPLETE_TARGET_MS = 2000

RECORD_FRAMES = """seconds => new Promise(done => {
  const times = [];
  const note = time => {
    times.push(time);
    if (time - times[0] < seconds * 1000) requestAnimationFrame(note);
    else done(times.slice(1).map((later, index) => later - times[index]));
  };
  requestAnimationFrame(note);
})"""


class Playback:
    """Publishes each job whenever its load moves, as a controller would."""

    def __init__(self, bus, plan):
        self.bus, self.plan = bus, plan
        self.origin_ms = wall_ms()
        self.zero_ms = self.origin_ms - HEAD_START_MS
        self.told_ms = self.origin_ms
        self.beat()
        self.bus.publish("overview", overview(), retain=True)
        self.bus.publish("paths", paths_message(plan, self.zero_ms, self.told_ms), retain=True)
        for job_plan in plan.jobs:
            self.tell(job_plan)

    def now_ms(self):
        return self.origin_ms + (wall_ms() - self.origin_ms) * TIME_SCALE

    def beat(self):
        message = heartbeat(self.now_ms(), time_scale=TIME_SCALE, time_origin_ms=self.origin_ms)
        self.bus.publish("controller", message, retain=True)

    def tell(self, job_plan):
        self.bus.publish(f"jobs/{job_plan.job.id}", job_message(job_plan, self.zero_ms, self.told_ms), True)

    def step(self):
        since_ms, self.told_ms = self.told_ms - self.zero_ms, self.now_ms()
        until_ms = self.told_ms - self.zero_ms
        self.beat()
        for job_plan in self.plan.jobs:
            if job_plan.start_ms <= until_ms and job_plan.end_ms > since_ms:
                times_ms = [ms for visit in job_plan.visits for ms in (visit.enter_ms, visit.leave_ms)]
                if any(since_ms < ms <= until_ms for ms in times_ms):
                    self.tell(job_plan)

    def replan(self):
        """Prepare a new plan of every job that has not started, and return what publishes it."""
        later = [job_plan for job_plan in self.plan.jobs if job_plan.start_ms > self.now_ms() - self.zero_ms]
        payloads = {p.job.id: encode(job_message(p, self.zero_ms + 1000, self.told_ms)) for p in later}
        return lambda: [self.bus.publish(f"jobs/{id}", payload, True) for id, payload in payloads.items()]

    @contextmanager
    def running(self):
        stopped = threading.Event()

        def run():
            while not stopped.wait(0.1):
                self.step()

        thread = threading.Thread(target=run)
        thread.start()
        try:
            yield self
        finally:
            stopped.set()
            thread.join()


def mixed_plan(line, count):
    recipes = list(line.recipes.items())
    jobs = [Job(f"WO4711-{n + 1}", *reversed(recipes[n % len(recipes)])) for n in range(count)]
    return plan_jobs(line, jobs, sequence=[job.id for job in jobs]).plan


def open_complete(browser, url, viewport, job_count):
    """The page, and the milliseconds from asking for it to its counting every job."""
    page = browser.new_page(viewport=viewport)
    began_s = time.perf_counter()
    page.goto(url)
    counts = page.locator("#job-filters")
    while sum(map(int, re.findall(r"(?:Open|Finished) (\d+)", counts.text_content()))) < job_count:
        page.wait_for_timeout(10)
    return page, (time.perf_counter() - began_s) * 1000


def frame_row(case, frames_ms):
    p95_ms = statistics.quantiles(frames_ms, n=20)[-1]
    rate = 1000 / statistics.mean(frames_ms)
    measured = f"{p95_ms:.0f} ms at p95, {max(frames_ms):.0f} ms at worst, {rate:.0f} frames/s"
    return row(case, measured, f"p95 at most {FRAME_TARGET_MS} ms", p95_ms <= FRAME_TARGET_MS)


def row(case, measured, target, met):
    return f"| {case} | {measured} | {target} | {'met' if met else 'missed'} |"


def measure(browser, url, playback, seconds):
    job_count = len(playback.plan.jobs)
    open_complete(browser, url, WALL, job_count)[0].close()  # Now the server has heard every job.
    page, complete_ms = open_complete(browser, url, WALL, job_count)
    target = f"at most {COMPLETE_TARGET_MS} ms"
    yield row(
        "Page opened late is complete", f"{complete_ms:.0f} ms", target, complete_ms <= COMPLETE_TARGET_MS
    )
    yield frame_row("Wall screen, 30 min span", page.evaluate(RECORD_FRAMES, seconds))
    threading.Timer(1, playback.replan()).start()
    yield frame_row("The same, every waiting job replanned", page.evaluate(RECORD_FRAMES, seconds))
    page.get_by_role("button", name="8 h", exact=True).click()
    yield frame_row("Wall screen, 8 h span", page.evaluate(RECORD_FRAMES, seconds))
    page.close()
    page, _ = open_complete(browser, url, TABLET_TALL, job_count)
    yield frame_row("Tablet, 30 min span", page.evaluate(RECORD_FRAMES, seconds))


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--jobs", type=int, default=500)
    parser.add_argument("--seconds", type=float, default=8, help="how long to record each case")
    options = parser.parse_args()
    if CHROMIUM is None:
        print(f"Skipped: the dashboard benchmark {NO_BROWSER}.")
        return
    line = read_line(LINE)
    plan = mixed_plan(line, options.jobs)
    with (
        tempfile.TemporaryDirectory() as folder,
        new_broker() as broker,
        Programs(folder) as programs,
        Listener(broker.access, line.id, ()) as bus,
        chromium() as browser,
        Playback(bus, plan).running() as playback,
    ):
        server = programs.start("dashboard", LINE, "--broker", broker.url, "--port", 0)
        url = server.wait_for_output("http://").output.split()[-1]
        print(
            f"`{LINE}`, {len(line.stations)} stations, {len(plan.jobs)} jobs, {TIME_SCALE} times real time\n"
        )
        print("| Case | Measured | Target | Result |\n|---|---|---|---|")
        for text in measure(browser, url, playback, options.seconds):
            print(text, flush=True)


if __name__ == "__main__":
    main()
