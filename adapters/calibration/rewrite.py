"""Puts a corrected line's figures into the text of its file. All else in the text stays as it is."""

from collections.abc import Iterator, Mapping
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any, NamedTuple

import tomlkit
from tomlkit.items import Table

from adapters.files.lines import read_line
from adapters.files.problems import refusal
from controller.model.line import Line, Rail
from controller.model.mistakes import InputError
from controller.model.units import from_milli

_TIMES = ("lift", "lower", "transfer", "run", "loaded_run")


class KeyChange(NamedTuple):
    table: str  # rails, hoists or stations.
    id: str
    key: str
    value: float | dict[str, float] | None  # None takes the key out.


def key_changes(filed: Line, corrected: Line) -> list[KeyChange]:
    changes = [
        KeyChange("rails", new.id, key, value)
        for old, new in zip(filed.rails, corrected.rails, strict=True)
        for key, value in _rail_changes(old, new)
    ]
    for table in ("hoists", "stations"):
        for old, new in zip(getattr(filed, table), getattr(corrected, table), strict=True):
            for name in _TIMES:
                before, after = getattr(old, f"{name}_ms", None), getattr(new, f"{name}_ms", None)
                if isinstance(after, Mapping) and isinstance(before, Mapping) and after != before:
                    runs_s = {to: from_milli(ms) for to, ms in after.items() if ms != before.get(to)}
                    changes.append(KeyChange(table, new.id, f"{name}_s", runs_s))
                elif isinstance(after, int) and after != before:
                    changes.append(KeyChange(table, new.id, f"{name}_s", from_milli(after)))
    return changes


def _rail_changes(old: Rail, new: Rail) -> Iterator[tuple[str, float | None]]:
    """Keys that stand in for each other when one is left out are changed together."""
    if (old.speed_um_s, old.loaded_speed_um_s) != (new.speed_um_s, new.loaded_speed_um_s):
        yield "speed_m_s", new.speed_um_s / 1e6
        yield "loaded_speed_m_s", new.loaded_speed_um_s / 1e6
    if old.ramps_um_s2 != new.ramps_um_s2:
        for place, key in enumerate(("acceleration_m_s2", "braking_m_s2")):
            yield key, new.ramps_um_s2[place] / 1e6 if new.ramps_um_s2 else None
    if old.settle_ms != new.settle_ms:
        yield "settle_s", from_milli(new.settle_ms)


def rewritten(text: str, changes: list[KeyChange]) -> str:
    document: Any = tomlkit.parse(text)
    for change in changes:
        entry = next(entry for entry in document[change.table] if str(entry["id"]).strip() == change.id)
        if change.value is None:
            entry.pop(change.key, None)
        elif isinstance(change.value, dict):
            if change.key not in entry:
                _add(entry, change.key, tomlkit.inline_table())
            entry[change.key].update(change.value)
        elif change.key in entry:
            entry[change.key] = change.value
        else:
            _add(entry, change.key, change.value)
    return tomlkit.dumps(document)


def _add(entry: Any, key: str, value: object) -> None:
    """The comments that end a table are about what follows it, so the new key goes before them."""
    trailing = []
    while isinstance(entry, Table) and entry.value.body[-1][0] is None:
        trailing.append(entry.value.body.pop())
    entry[key] = value
    if trailing:
        entry.value.body.extend(reversed(trailing))


def write_line_file(path: Path, text: str) -> None:
    """It never replaces a file, nor writes one that would be refused. Raises InputError."""
    with TemporaryDirectory() as folder:
        draft = Path(folder) / "corrected.toml"
        draft.write_text(text, encoding="utf-8")
        try:
            read_line(draft)
        except InputError as error:
            cause = f"was not written, as the figures make no valid line: {error.mistakes[0].cause}"
            raise refusal(path, cause, "correct the file by hand, from the table") from error
    try:
        with path.open("x", encoding="utf-8") as file:
            file.write(text)
    except FileExistsError:
        raise refusal(path, "already exists", "name a new file, and compare the two") from None
