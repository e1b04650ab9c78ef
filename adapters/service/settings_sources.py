"""Reads the settings from a file, the environment and flags, each overriding the one before."""

import os
from collections.abc import Iterator, Mapping
from dataclasses import replace
from difflib import get_close_matches
from pathlib import Path
from typing import Any

from pydantic import ValidationError
from pydantic_settings import EnvSettingsSource, SettingsError

from adapters.files.documents import read_toml
from adapters.service.settings import ENV_PREFIX, Settings, Swarm
from controller.model.mistakes import InputError, Mistake, Place, mistakes_from, suggest

_PATH_KEYS = ("password_file", "ca_file", "cert_file", "key_file", "state_dir")
_KEYS = [*Settings.model_fields, *(f"swarm__{key}" for key in Swarm.model_fields)]
_OF_OTHER_OPTIONS = ("settings", "timezone", "date_order")


def load_settings(path: Path | None, flags: Mapping[str, Any]) -> Settings:
    """A flag whose value is None was not given. Raises InputError with every mistake."""
    document = read_toml(path) if path else None
    from_file = _anchored(document.data, path.parent) if document and path else {}
    from_environment = _read_environment()
    from_flags = {key: value for key, value in flags.items() if value is not None}
    in_file = list(_refused_keys(from_file))
    elsewhere = list(_misspelt_variables())
    values = _merge(_merge(_without(from_file, in_file), from_environment), from_flags)
    try:
        settings = Settings(**values)
    except ValidationError as error:
        for mistake in map(_with_hint, mistakes_from(error)):
            name = "__".join(map(str, mistake.place))
            if _holds(from_flags, mistake.place):
                flag = name.removesuffix("_s").replace("_", "-")
                elsewhere.append(replace(mistake, place=(f"--{flag}",)))
            elif _holds(from_environment, mistake.place):
                elsewhere.append(replace(mistake, place=(f"{ENV_PREFIX}{name.upper()}",)))
            else:
                in_file.append(mistake)
    if in_file or elsewhere:
        raise InputError([*(document.error(in_file).mistakes if document else ()), *elsewhere])
    return settings


def stray_variables() -> list[str]:
    """Those with our prefix that are no setting. Kubernetes makes such names from a Service's."""
    return sorted(
        name
        for name in os.environ
        if name.upper().startswith(ENV_PREFIX)
        and name[len(ENV_PREFIX) :].lower() not in (*_KEYS, *_OF_OTHER_OPTIONS)
    )


def _misspelt_variables() -> Iterator[Mistake]:
    for name in stray_variables():
        if close := get_close_matches(name[len(ENV_PREFIX) :].lower(), _KEYS, n=1, cutoff=0.8):
            yield Mistake((name,), "unknown setting", f"did you mean {ENV_PREFIX}{close[0].upper()}?")


def _read_environment() -> dict[str, Any]:
    try:
        return EnvSettingsSource(Settings)()
    except SettingsError:
        hint = f"set each value by itself, as in {ENV_PREFIX}SWARM__PARTICLES=20"
        raise InputError([Mistake((f"{ENV_PREFIX}SWARM",), "is no JSON object", hint)]) from None


def _refused_keys(from_file: Mapping[str, Any]) -> Iterator[Mistake]:
    for key in from_file:
        if key == "password":
            hint = f"use password_file, or set {ENV_PREFIX}PASSWORD"
            yield Mistake((key,), "a password does not belong in this file", hint)
        elif key not in Settings.model_fields:
            hint = "it belongs under [swarm]" if key in Swarm.model_fields else ""
            yield Mistake((key,), "unknown key", hint or suggest(key.lower(), Settings.model_fields))


def _with_hint(mistake: Mistake) -> Mistake:
    if mistake.cause != "unknown key":
        return mistake
    key = str(mistake.place[-1])
    hint = "it belongs above [swarm]" if key in Settings.model_fields else suggest(key, Swarm.model_fields)
    return replace(mistake, hint=hint)


def _anchored(values: Mapping[str, Any], folder: Path) -> dict[str, Any]:
    """A path in the file counts from the file's folder, so that it means the same from anywhere."""
    return {
        key: folder / os.path.expanduser(value) if key in _PATH_KEYS and isinstance(value, str) else value  # noqa: PTH111
        for key, value in values.items()
    }


def _without(values: Mapping[str, Any], mistakes: list[Mistake]) -> dict[str, Any]:
    refused = {mistake.place[0] for mistake in mistakes}
    return {key: value for key, value in values.items() if key not in refused}


def _merge(lower: Mapping[str, Any], upper: Mapping[str, Any]) -> dict[str, Any]:
    merged = {**lower, **upper}
    if isinstance(lower.get("swarm"), dict) and isinstance(upper.get("swarm"), dict):
        merged["swarm"] = lower["swarm"] | upper["swarm"]
    if "password" in upper and "password_file" not in upper:
        merged.pop("password_file", None)
    return merged


def _holds(values: object, place: Place) -> bool:
    return not place or (
        isinstance(values, dict) and place[0] in values and _holds(values[place[0]], place[1:])
    )
