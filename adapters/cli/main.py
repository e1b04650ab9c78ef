"""The `hoistline` program. A command imports what it needs only when it runs, so help comes at once."""

import importlib
import io
import os
import pkgutil
import sys
import warnings
from typing import Annotated, Any

import typer
from typer.core import TyperGroup

from adapters.cli import commands
from adapters.cli.terminal import tell

EXIT_BAD_INPUT = 2
_EXIT_BROKEN_PIPE = 141  # As if by SIGPIPE. typer would give 1, which means that a plan breaks a rule.
_POSIX_MODULES = ("fcntl", "grp", "pwd", "resource", "termios")
_PANELS = {
    "Get started": ("demo", "init", "check"),
    "Plan offline": ("plan", "verify", "trial", "calibrate"),
    "Connect a line": ("bridge", "plc-table", "check-gateway"),
    "Run a line": ("run", "simulate", "submit", "request", "backup"),
    "Follow a line": ("dashboard", "watch", "report"),
}


class _Commands(TyperGroup):
    """Turns a user's mistake into a message and an exit status, whichever command met it."""

    def invoke(self, ctx: Any) -> Any:
        try:
            try:
                return super().invoke(ctx)
            finally:
                sys.stdout.flush()
        except BrokenPipeError:
            _drop_output()
            raise typer.Exit(_EXIT_BROKEN_PIPE) from None
        except OSError as error:
            _drop_output()
            tell(
                f"error: {error.filename}: {error.strerror}"
                if error.filename
                else f"error: {error.strerror or error}"
            )
            raise typer.Exit(EXIT_BAD_INPUT) from None
        except ImportError as error:
            if error.name not in _POSIX_MODULES:
                raise
            tell(f"error: this command needs Linux, as Python here has no module {error.name}")
            raise typer.Exit(EXIT_BAD_INPUT) from None
        except ValueError as error:
            from controller.model.mistakes import MOST_MISTAKES, InputError

            if not isinstance(error, InputError):
                raise
            for mistake in error.mistakes[:MOST_MISTAKES]:
                tell(f"error: {mistake}")
            if len(error.mistakes) > MOST_MISTAKES:
                tell("... and more")
            raise typer.Exit(EXIT_BAD_INPUT) from None


def _drop_output() -> None:
    """Python flushes once more as it exits, and would complain again of output that cannot be written."""
    if sys.stdout is sys.__stdout__:
        os.dup2(os.open(os.devnull, os.O_WRONLY), 1)


def _print_version(wanted: bool) -> None:
    if not wanted:
        return
    import tomllib
    from importlib import metadata
    from pathlib import Path

    try:
        version = metadata.version("hoistline")
    except metadata.PackageNotFoundError:  # Run from a checkout.
        project = (Path(__file__).resolve().parents[2] / "pyproject.toml").read_text(encoding="utf-8")
        version = tomllib.loads(project)["project"]["version"]
    print(f"hoistline {version}")
    raise typer.Exit


def build_app() -> typer.Typer:
    app = typer.Typer(
        cls=_Commands,
        no_args_is_help=True,
        add_completion=False,
        pretty_exceptions_enable=False,
        context_settings={"help_option_names": ["--help", "-h"]},
    )

    @app.callback()
    def hoistline(
        version: Annotated[
            bool, typer.Option("--version", callback=_print_version, is_eager=True, help="Show the version.")
        ] = False,
    ) -> None:
        """An open controller for plating and anodising lines."""

    found = [module.name.replace("_", "-") for module in pkgutil.iter_modules(commands.__path__)]
    panels = {name: panel for panel, names in _PANELS.items() for name in names if name in found}
    for name in dict.fromkeys([*panels, *found]):
        command = importlib.import_module(f"{commands.__name__}.{name.replace('-', '_')}").command
        app.command(name, rich_help_panel=panels.get(name, "Other"))(command)
    return app


def main() -> None:
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):  # A name in any script must not fail on a narrow code page.
            stream.reconfigure(errors="backslashreplace")
    warnings.showwarning = lambda message, *_, **__: tell(f"note: {message}")
    build_app()(prog_name="hoistline")
