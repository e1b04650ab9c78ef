"""Starts the demo's parts, lets the story run, and sums up."""

from collections.abc import Iterator
from concurrent.futures import Future, ThreadPoolExecutor
from contextlib import ExitStack, contextmanager
from pathlib import Path
from tempfile import TemporaryDirectory
from threading import Event

from adapters.dashboard.server import serve_dashboard
from adapters.dashboard.sessions import SignIn
from adapters.demo.director import Director
from adapters.demo.patient_clock import PatientClock
from adapters.demo.stage import Screen
from adapters.demo.story import LINE
from adapters.files.lines import read_line
from adapters.mqtt.access import broker_access
from adapters.mqtt.embedded import embedded_broker
from adapters.mqtt.line_clock import LineClock
from adapters.service.clock import HostClocks
from adapters.service.settings import Settings
from adapters.service.wiring import run_controller
from adapters.simulator.live import LivePlant
from adapters.simulator.plant import PlantSettings
from adapters.simulator.summary import summary_lines
from controller.model.line import Line
from controller.model.units import to_ms

# Commands are released this far ahead: two real seconds, but never more than three minutes of line time.
_LEAD_S, _LONGEST_LINE_LEAD_S = 2.0, 180
_PULSES_IN_A_LEAD = 8  # However slow the machine, a lead is long enough for this many round trips.
_SIGN_IN = "In the demo, any name signs in, with no password."


def run_demo(time_scale: float, port: int, keep_running: bool, stopped: Event) -> bool:
    """Returns whether all went well. Raises InputError."""
    lead_s = min(_LEAD_S, _LONGEST_LINE_LEAD_S / time_scale)
    line, stage, clock = read_line(LINE), Screen(), PatientClock(lead_s / _PULSES_IN_A_LEAD)
    with ExitStack() as stack:
        url = stack.enter_context(embedded_broker())
        access = broker_access(url)
        dashboard = stack.enter_context(
            serve_dashboard(line, access, port, sign_in=SignIn(access, note=_SIGN_IN))
        )
        stage.say(f"The {LINE} line, {time_scale:g} times as fast as life, on the broker {url}")
        stage.say(f"Dashboard: {dashboard}", "bold")
        stage.say(f"Load station: {dashboard}load-station")
        stage.say(_SIGN_IN)
        stack.enter_context(stage)
        live = LivePlant(
            line,
            access,
            PlantSettings(),
            (),
            lambda text: stage.tell(live.elapsed_ms, f"Simulator: {text}", "magenta"),
            LineClock(clock.now_s),
        )
        judge = live.plant.judge
        judge.on_violation = lambda found: stage.tell(live.elapsed_ms, f"VIOLATION {found}", "bold red")
        director = Director(live, access, clock, stage, to_ms(lead_s * time_scale), endless=keep_running)
        stack.enter_context(director.connection)
        stack.enter_context(live)
        controller = stack.enter_context(_controller(line, url, time_scale, lead_s, clock))

        def done() -> bool:
            director.step()
            return stopped.is_set() or director.story.over or director.stuck or controller.done()

        live.run(done)
        controller_died = controller.done()
    return _sum_up(stage, live, director, controller_died)


@contextmanager
def _controller(
    line: Line, url: str, time_scale: float, lead_s: float, clock: PatientClock
) -> Iterator[Future[int]]:
    stop = Event()
    with (
        TemporaryDirectory(prefix="hoistline-demo-") as folder,
        ThreadPoolExecutor(1, "controller") as thread,
    ):
        # Built without reading the environment, whose HOISTLINE_ variables may be meant for a real line.
        settings = Settings.model_construct(
            broker=url,
            state_dir=Path(folder),
            check_access=False,
            time_scale=time_scale,
            time_limit_s=lead_s / 5,
            workers=1,
            lead_s=lead_s,
            silence_s=60,
            # Commands go out minutes of line time ahead, so the margins have to take up a delay.
            soak_margin_s=30,
            move_margin_s=10,
            log_level="error",
        )
        try:
            clocks = HostClocks(clock.now_s, clock.now_s, hold=clock.hold)
            yield thread.submit(run_controller, line, settings, stop.is_set, clocks, lambda: read_line(LINE))
        finally:
            stop.set()


def _sum_up(stage: Screen, live: LivePlant, director: Director, controller_died: bool) -> bool:
    story, violated = director.story, bool(live.plant.judge.counts)
    stage.say("")
    for text in summary_lines(live.plant, live.elapsed_ms):
        stage.say(text)
    failures = {
        "the controller stopped": controller_died,
        "the line came to a standstill": director.stuck,
        "the simulator saw a violation": violated and not live.hands.interfered,
    }
    if causes := [cause for cause, happened in failures.items() if happened]:
        stage.say(f"The demo failed: {', and '.join(causes)}.", "bold red")
    elif violated:
        stage.say(
            f"{story.completed} of {story.ordered} loads completed. Operators had a hand in it.", "bold"
        )
    else:
        stage.say(f"{story.completed} of {story.ordered} loads completed, with no violation.", "bold green")
    return not causes
