"""`hoistline check`"""

from collections.abc import Iterator
from typing import TYPE_CHECKING

from adapters.cli.file_options import Encoding, LineArgument
from adapters.cli.progress import warm_planner
from adapters.cli.terminal import counted

if TYPE_CHECKING:
    from controller.model.line import Line
    from controller.model.mistakes import Mistake


def command(line: LineArgument, encoding: Encoding = None) -> None:
    """Report every mistake in a line file, each with its line and a hint.

    Exit status: 0 none, 2 some.
    """
    from adapters.files.lines import check_line

    sound = check_line(line, encoding, _recipes_run_alone)
    parts = {"station": sound.stations, "hoist": sound.hoists, "rail": sound.rails, "recipe": sound.recipes}
    counts = ", ".join(counted(len(items), noun) for noun, items in parts.items())
    print(f"{sound.id} has no mistakes: {counts}.")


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
