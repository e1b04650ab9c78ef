"""`hoistline check`"""

from collections.abc import Iterator
from itertools import pairwise
from typing import TYPE_CHECKING

from adapters.cli.file_options import Encoding, LineArgument
from adapters.cli.progress import warm_planner
from adapters.cli.terminal import counted, spelt_duration, table, tell

if TYPE_CHECKING:
    from controller.model.job import Step
    from controller.model.line import Line
    from controller.model.mistakes import Mistake

_MOST_ROUTES = 16


def command(line: LineArgument, encoding: Encoding = None) -> None:
    """Report every mistake in a line file, warn of likely slips, and print how long each recipe takes.

    Exit status: 0 no mistakes, 2 some.
    """
    from adapters.files.lines import check_line

    sound = check_line(line, encoding, _recipes_run_alone, lambda slip: tell(f"warning: {slip}"))
    parts = {"station": sound.stations, "hoist": sound.hoists, "rail": sound.rails, "recipe": sound.recipes}
    counts = ", ".join(counted(len(items), noun) for noun, items in parts.items())
    print(f"{sound.id} has no mistakes: {counts}.")
    if sound.recipes:
        rows = [(name, str(len(steps)), *_times(sound, steps)) for name, steps in sound.recipes.items()]
        print("\n" + table(("Recipe", "Steps", "Shortest soaks", "Total with moves"), rows, right=[1]))


def _times(line: "Line", steps: tuple["Step", ...]) -> tuple[str, str]:
    soaks_ms, moves_ms = sum(step.planned_min_ms for step in steps), _moves_ms(line, steps)
    return _spelt(soaks_ms), "" if moves_ms is None else _spelt(soaks_ms + moves_ms)


def _spelt(time_ms: int) -> str:
    seconds = round(time_ms / 1000, 1)
    return f"{seconds:.12g} s" + (f" ({spelt_duration(seconds)})" if seconds >= 60 else "")


def _moves_ms(line: "Line", steps: tuple["Step", ...]) -> int | None:
    """By the quickest route found, with a hoist always at hand."""
    from controller.model.physics import move_phases

    reached = [(0, station) for station in line.stations_for(steps[0])]
    for step, following in pairwise(steps):
        ways = [
            (time_ms, hoist, source)
            for time_ms, source in sorted(reached, key=lambda pair: pair[0])[:_MOST_ROUTES]
            for hoist in line.hoists
            if line.reaches(hoist, source)
        ]
        reached = []
        for target in line.stations_for(following):
            arrivals_ms = [
                time_ms + move_phases(line, hoist, source, target, step.drip_ms).duration_ms
                for time_ms, hoist, source in ways
                if line.reaches(hoist, target)
            ]
            reached += [(min(arrivals_ms), target)] if arrivals_ms else []
    return min((time_ms for time_ms, _ in reached), default=None)


def _recipes_run_alone(line: "Line") -> Iterator["Mistake"]:
    """A recipe with a route may still have a window too short for a hand-over. Only the planner can tell."""
    from controller.model.input.line_checks import has_time_to_spare
    from controller.model.job import Job
    from controller.model.mistakes import Mistake
    from controller.model.routes import route_gap

    for index, (recipe, steps) in enumerate(line.recipes.items()):
        if route_gap(line, steps) or has_time_to_spare(line, steps):
            continue
        from controller.scheduling.planner import explain_impossible

        warm_planner()
        if impossible := explain_impossible(line, Job("check", steps)):
            cause = f"recipe {recipe!r} cannot run even on an empty line: {impossible[1]}"
            hint = "widen that step's window, a hoist's reach_m or the free_s in its way"
            yield Mistake(("recipes", index, "steps", impossible[0]), cause, hint)
