"""The options of every command that talks to the broker.

A command declares a keyword-only parameter `bus: BrokerOptions` and wears `@with_broker_options`.
"""

import functools
import inspect
import os
from collections.abc import Callable
from dataclasses import asdict, dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

if TYPE_CHECKING:
    from adapters.mqtt.access import BrokerAccess

LOCAL_BROKER = "mqtt://127.0.0.1:1883"


def _option(name: str, metavar: str, text: str) -> Any:
    flag, variable = f"--{name.replace('_', '-')}", f"HOISTLINE_{name.upper()}"
    return typer.Option(flag, envvar=variable, metavar=metavar, help=text, rich_help_panel="Broker")


@dataclass(frozen=True, slots=True)
class BrokerOptions:
    broker: Annotated[
        list[str] | None,
        _option(
            "broker", "URL", "mqtt://HOST:PORT, or mqtts:// for TLS. For a cluster, repeat it or use commas."
        ),
    ] = None
    root: Annotated[str | None, _option("root", "TOPIC", "The topic root, if not hoistline/v1.")] = None
    username: Annotated[str | None, _option("username", "NAME", "The login.")] = None
    password_file: Annotated[
        Path | None, _option("password_file", "FILE", "Holds the password. Or set HOISTLINE_PASSWORD.")
    ] = None
    ca_file: Annotated[Path | None, _option("ca_file", "FILE", "The CA that signed the broker.")] = None
    cert_file: Annotated[Path | None, _option("cert_file", "FILE", "The client certificate.")] = None
    key_file: Annotated[Path | None, _option("key_file", "FILE", "The client certificate's key.")] = None

    def given(self) -> dict[str, Any]:
        return {name: value for name, value in asdict(self).items() if value not in (None, [])}

    def access(self) -> "BrokerAccess":
        """With no --broker, this is where `hoistline run` puts its embedded one. Raises InputError."""
        from adapters.mqtt.access import broker_access

        password = os.environ.get("HOISTLINE_PASSWORD") or None
        return broker_access(**{"broker": LOCAL_BROKER, **self.given()}, password=password)


def with_broker_options(command: Callable[..., None]) -> Callable[..., None]:
    """Show typer one option for each field of BrokerOptions, in place of the parameter `bus`."""
    shared = inspect.signature(BrokerOptions).parameters
    own = [parameter for name, parameter in inspect.signature(command).parameters.items() if name != "bus"]
    parameters = own + [parameter.replace(kind=parameter.KEYWORD_ONLY) for parameter in shared.values()]

    @functools.wraps(command)
    def gather(**options: Any) -> None:
        bus = BrokerOptions(**{name: options.pop(name) for name in shared})
        command(**options, bus=bus)

    gather.__dict__["__signature__"] = inspect.Signature(parameters)
    gather.__annotations__ = {parameter.name: parameter.annotation for parameter in parameters}
    return gather
