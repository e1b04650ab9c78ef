"""The PLC's address, and the settings file that the bridge, the exports and the simulated PLC share."""

import ipaddress
import re
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Annotated, Literal, Self
from urllib.parse import urlsplit

from pydantic import Field, ValidationError, ValidationInfo, field_validator, model_validator

from adapters.files.documents import read_toml
from adapters.files.problems import refusal
from controller.model.input.fields import Name, Number, Spec
from controller.model.mistakes import Mistake, mistakes_from, suggest

DEFAULT_COUNTS_PER_UNIT = 1000
_DEFAULT_PORTS = {"modbus": 502, "opc.tcp": 4840}


@dataclass(frozen=True, slots=True)
class PlcAddress:
    scheme: str
    host: str
    port: int
    path: str = ""

    def __str__(self) -> str:
        host = f"[{self.host}]" if ":" in self.host else self.host
        return f"{self.scheme}://{host}:{self.port}{self.path}"

    @property
    def is_loopback(self) -> bool:
        try:
            return ipaddress.ip_address(self.host).is_loopback
        except ValueError:
            return self.host == "localhost"


def read_address(url: str) -> PlcAddress:
    """Raises InputError."""
    hint = "give modbus://HOST:PORT or opc.tcp://HOST:PORT"
    if "@" in url:
        raise refusal("--plc", "must hold no login", "set username and password_file under [opcua]")
    try:
        parts = urlsplit(url.strip())
        host, port = parts.hostname, parts.port
        (host or "").encode("idna")
    except ValueError as error:
        raise refusal("--plc", f"{url!r:.80} has no valid host and port", hint) from error
    if parts.scheme not in _DEFAULT_PORTS or not host or not host.isprintable() or port == 0:
        raise refusal("--plc", f"{url!r:.80} is no PLC's address", hint)
    path = parts.path if parts.scheme == "opc.tcp" else ""
    if parts.query or parts.fragment or parts.path.strip("/") != path.strip("/"):
        raise refusal("--plc", f"{url!r:.80} has more than an address", "the rest goes in --plc-settings")
    return PlcAddress(parts.scheme, host, port or _DEFAULT_PORTS[parts.scheme], path)


class ModbusSettings(Spec):
    unit_id: int = Field(1, strict=True, ge=0, le=255)
    base_address: int = Field(0, strict=True, ge=0, le=65_535)
    word_order: Literal["high_first", "low_first"] = "high_first"


class OpcUaSettings(Spec):
    node_id: str = Field("ns=2;s={block}.{field}", max_length=200)
    security: Literal["none", "sign", "encrypt"] = "none"
    policy: Literal["Basic256Sha256", "Aes128Sha256RsaOaep", "Aes256Sha256RsaPss"] = "Basic256Sha256"
    cert_file: Path | None = None
    key_file: Path | None = None
    plc_cert_file: Path | None = None
    username: Name | None = None
    password_file: Path | None = None

    @field_validator("node_id")
    @classmethod
    def _is_a_pattern(cls, pattern: str) -> str:
        found = re.fullmatch(r"ns=([0-9]{1,5});s=.*", pattern)
        if not (found and int(found[1]) < 2**16 and pattern.isprintable()):
            raise ValueError("must begin with a namespace's number, as in ns=2;s=")
        if sorted(re.findall(r"{[^{}]*}|[{}]", pattern)) != ["{block}", "{field}"]:
            raise ValueError("must hold {block} and {field} once each, and no other braces")
        return pattern

    @field_validator("cert_file", "key_file", "plc_cert_file", "password_file")
    @classmethod
    def _beside_the_settings(cls, path: Path | None, info: ValidationInfo) -> Path | None:
        if path and "\0" in str(path):
            raise ValueError("is no file name")
        return Path(info.context, path) if path and info.context else path

    @model_validator(mode="after")
    def _is_complete(self) -> Self:
        if (self.cert_file is None) != (self.key_file is None):
            raise ValueError("give both cert_file and key_file, or neither")
        if (self.username is None) != (self.password_file is None):
            raise ValueError("give both username and password_file, or neither")
        if self.security == "none" and (self.cert_file or self.plc_cert_file):
            raise ValueError('certificates have no effect until security is "sign" or "encrypt"')
        if self.security != "none" and self.plc_cert_file is None:
            raise ValueError("give plc_cert_file, the PLC's certificate: the bridge trusts no other")
        return self

    def node_of(self, block: str, field: str) -> str:
        return self.node_id.replace("{block}", block).replace("{field}", field)


class PlcSettings(Spec):
    poll_s: Number = Field(0.04, ge=0.005, le=1)
    timeout_s: Number = Field(2.0, ge=0.1, le=60)
    modbus: ModbusSettings = ModbusSettings()
    opcua: OpcUaSettings = OpcUaSettings()
    scaling: dict[Name, Annotated[Number, Field(ge=1e-6, le=1e6)]] = {}  # Counts to one unit, by name.
    setpoints: dict[Name, list[Name]] = {}  # Names beyond the recipes', by station or process.
    measured: dict[Name, list[Name]] = {}

    @model_validator(mode="after")
    def _polls_before_it_gives_up(self) -> Self:
        if self.timeout_s < 2 * self.poll_s:
            raise ValueError("timeout_s must be at least twice poll_s")
        return self

    def counts_per_unit(self, name: str) -> float:
        return self.scaling.get(name, DEFAULT_COUNTS_PER_UNIT)


def read_plc_settings(path: Path | None) -> PlcSettings:
    """Raises InputError with every mistake."""
    if path is None:
        return PlcSettings()
    document = read_toml(path)
    try:
        return PlcSettings.model_validate(document.data, context=path.parent)
    except ValidationError as error:
        raise document.error(map(_with_hint, mistakes_from(error))) from error


def _with_hint(mistake: Mistake) -> Mistake:
    if mistake.cause != "unknown key":
        return mistake
    key = str(mistake.place[-1])
    homes = dict.fromkeys(PlcSettings.model_fields, "above the first [table]")
    homes |= dict.fromkeys(ModbusSettings.model_fields, "under [modbus]")
    homes |= dict.fromkeys(OpcUaSettings.model_fields, "under [opcua]")
    return replace(mistake, hint=f"it belongs {homes[key]}" if key in homes else suggest(key, homes))
