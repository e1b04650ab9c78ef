"""Runs a command inside the test's own process, which spares the cost of loading the planner again."""

from typer.testing import CliRunner

from adapters.cli.main import build_app


def hoistline(*arguments):
    return CliRunner().invoke(build_app(), [str(argument) for argument in arguments], catch_exceptions=False)
