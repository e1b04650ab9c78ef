"""The `hoistline` program."""

import importlib
import pkgutil

import typer

from adapters.cli import commands


def build_app() -> typer.Typer:
    app = typer.Typer(no_args_is_help=True, add_completion=False, pretty_exceptions_enable=False)

    @app.callback()
    def hoistline() -> None:
        """An open controller for plating and anodising lines."""

    for module in pkgutil.iter_modules(commands.__path__):
        app.command(module.name)(importlib.import_module(f"{commands.__name__}.{module.name}").command)
    return app


def main() -> None:
    build_app()(prog_name="hoistline")
