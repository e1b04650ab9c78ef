"""The demo's output: a line for each thing that happens, and on a terminal a progress bar below."""

from typing import Self

from rich.console import Console
from rich.progress import BarColumn, Progress, TextColumn

from adapters.cli.terminal import printable
from adapters.simulator.summary import clock_text
from adapters.trial.logbook import ROUTINE_CALLS
from controller.model.messages.plant import Event

_EVENT_STYLES = {
    "order_accepted": "bold",
    "job_started": "",
    "job_replanned": "cyan",
    "job_completed": "green",
    "job_held": "yellow",
    "job_cancelled": "yellow",
    "job_aborted": "red",
    "alarm_raised": "yellow",
    "alarm_cleared": "",
}
_EVENT_PREFIXES = {"alarm_raised": "Alarm: ", "alarm_cleared": "Alarm cleared: "}


class _Terminal(Console):
    def on_broken_pipe(self) -> None:
        """rich would exit with 1, which here means that a rule was broken."""
        raise BrokenPipeError


class Screen:
    def __init__(self) -> None:
        self._console = _Terminal(highlight=False, markup=False, emoji=False, soft_wrap=True)
        columns = (BarColumn(), TextColumn("{task.description}"))
        self._progress = Progress(
            *columns, console=self._console, transient=True, disable=not self._console.is_terminal
        )
        self._task = self._progress.add_task("starting", total=None)

    def __enter__(self) -> Self:
        self._progress.start()
        return self

    def __exit__(self, *_: object) -> None:
        self._progress.stop()

    def say(self, text: str, style: str = "") -> None:
        self._console.print(printable(text), style=style)

    def tell(self, elapsed_ms: int, text: str, style: str = "") -> None:
        self.say(f"{clock_text(elapsed_ms)}  {text}", style)

    def show_event(self, elapsed_ms: int, event: Event) -> None:
        if event.kind in _EVENT_STYLES and not (event.alarm and event.alarm.code in ROUTINE_CALLS):
            self.tell(elapsed_ms, _EVENT_PREFIXES.get(event.kind, "") + event.text, _EVENT_STYLES[event.kind])

    def show_progress(self, elapsed_ms: int, left_ms: int, in_line: int, ended: int, ordered: int) -> None:
        text = f"{clock_text(elapsed_ms)}  {in_line} in the line, {ended} of {ordered} done"
        self._progress.update(
            self._task, description=text, completed=elapsed_ms, total=elapsed_ms + left_ms + 1
        )
