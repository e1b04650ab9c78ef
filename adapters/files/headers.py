"""Finds a table's header row, and the field that each of its columns gives."""

import re
import unicodedata
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass, field
from difflib import get_close_matches
from functools import lru_cache
from itertools import islice

from adapters.files import header_names as names
from adapters.files.cells import Row, Table
from adapters.files.limits import MAX_ROWS_TO_HEADER
from adapters.files.measures import SECONDS_IN
from adapters.files.problems import FileMistake, note, refusal
from controller.model.mistakes import InputError, suggest

IGNORE = "ignore"
_NEEDED = ("job_id", "recipe")
_TIMES = ("due", "earliest_start")
# Of two columns in one of these groups the first is read, as a wrong choice harms no load.
_MAY_REPEAT = (
    "other order",
    "other description",
    "remark",
    "other carrier",
    "other lot",
    "other part",
    "position",
)
_LONGEST_TITLE = 80
_MOST_COLUMNS = 500
_MOST_TITLE_ROWS = 20  # A title such as `Order, 4711, Process, zinc` can pass for a header.


def _words(title: str) -> list[str]:
    """In small letters and without accents."""
    plain = unicodedata.normalize("NFKD", title).casefold().translate({0x131: "i", 0x142: "l"})
    return re.findall(r"[^\W_]+", unicodedata.normalize("NFC", re.sub("[\u0300-\u036f]", "", plain)))


def fold(title: str) -> str:
    return "".join(_words(title))


def _groups_by_name(groups: Iterable[str]) -> dict[str, str]:
    return {fold(name): group for group in reversed(list(groups)) for name in names.NAMES[group].split(",")}


_GROUP_OF = _groups_by_name(names.NAMES)
_ID_GROUP_OF = _groups_by_name(names.ID_GROUPS)
_OWN_NAMES = _groups_by_name(key for key in names.GROUPS_OF_FIELD if key in names.NAMES and key != "position")
_UNITS = {fold(name): seconds for name, seconds in SECONDS_IN.items() if name.isalpha() and seconds >= 1}


@dataclass(slots=True)
class Header:
    number: int
    row: Row
    columns: dict[str, int] = field(default_factory=dict)  # By field.
    units_s: dict[str, float] = field(default_factory=dict)  # Of a column such as `Due (min)`.
    clashes: list[tuple[str, int]] = field(default_factory=list)  # A field, and a second column for it.
    ignored: set[int] = field(default_factory=set)
    is_plain: bool = False  # It calls the job and the recipe by our own names.

    @property
    def lacking(self) -> list[str]:
        return [key for key in _NEEDED if key not in self.columns]

    @property
    def rank(self) -> tuple[int, bool, int]:
        return -len(self.lacking), self.is_plain, 0 if self.is_plain else len(self.columns)


def column_map(columns: Mapping[str, str] | Iterable[str] | None) -> dict[str, str]:
    """Titles and their fields, from a mapping or from `NAME=FIELD` texts."""
    pairs = (
        columns.items() if isinstance(columns, Mapping) else (c.rpartition("=")[::2] for c in columns or ())
    )
    mapped = {}
    for title, key in pairs:
        if not title.strip():
            raise refusal("--column", f"{key!r} is not NAME=FIELD", "as in --column Menge=quantity")
        if key.strip() != IGNORE and _meaning(key)[0] not in names.GROUPS_OF_FIELD:
            known = [*names.GROUPS_OF_FIELD, IGNORE]
            hint = suggest(key, known) or f"the fields are {', '.join(known)}"
            raise refusal("--column", f"there is no field {key!r}", hint)
        mapped[title.strip()] = key.strip()
    return mapped


def find_header(table: Table, mapped: Mapping[str, str]) -> Header | None:
    """The first of the rows that look most like one. It may lack a needed column."""
    keys = {fold(title) or title: key for title, key in mapped.items()}
    best = None
    for number, row in islice(table.rows.items(), MAX_ROWS_TO_HEADER):
        header = _as_header(number, row, keys)
        if header.columns and (best is None or header.rank > best.rank):
            best = header
        if best and not best.lacking and (best.is_plain or number > best.number + _MOST_TITLE_ROWS):
            break
    return best


def no_header(table_name: str, nearest: Header | None) -> InputError:
    if nearest is None:
        hint = "name its columns with --column NAME=FIELD; an order is JSON, CSV, tab-separated text or xlsx"
        return refusal(table_name, "has no header row with the columns job_id and recipe", hint)
    found = ", ".join(f"{str(cell)[:40]!r}" for cell in islice(nearest.row.values(), 12))
    cause = f"the header has no column {' or '.join(nearest.lacking)}"
    hint = f"it has {found}; say which with --column NAME={nearest.lacking[0]}"
    return refusal(f"{table_name}:{nearest.number}", cause, hint)


def check_header(header: Header, mapped: Mapping[str, str], where: str) -> None:
    """A column of the plant's own is skipped with a note. One that may be ours is a mistake."""
    titles = {column: str(cell)[:_LONGEST_TITLE] for column, cell in header.row.items()}
    present = {fold(title) or title for title in titles.values()}
    found = [
        (f"has no column {title!r}, which --column names", suggest(title, titles.values()))
        for title in mapped
        if (fold(title) or title) not in present
    ]
    for key, column in header.clashes:
        first, second = titles[header.columns[key]], titles[column]
        hint = f"keep one, or give --column {f'{second}={IGNORE}'!r}"
        found.append((f"two columns give {key}, {first!r} and {second!r}", hint))
    settled = {*header.columns.values(), *header.ignored, *(column for _, column in header.clashes)}
    skipped = [title for column, title in islice(titles.items(), _MOST_COLUMNS) if column not in settled]
    found += (doubt for title in skipped for doubt in _doubts(title, header))
    if len(titles) > _MOST_COLUMNS:
        found.append((f"has more than {_MOST_COLUMNS} columns", "leave out the columns not needed"))
    if found:
        raise InputError(FileMistake((), cause, hint, where) for cause, hint in found)
    if skipped:
        source = header.columns.get("quantity")
        rival = source is not None and any(map(_looks_like_a_quantity, skipped))
        chosen = f"; the number of loads comes from {titles[source or 0]!r}" if rival else ""
        note(where, f"these columns are not read: {', '.join(map(repr, skipped))}{chosen}")


def _as_header(number: int, row: Row, keys: Mapping[str, str]) -> Header:
    header = Header(number, row)
    free: dict[int, tuple[str, float]] = {}
    told: set[int] = set()
    for column, cell in islice(row.items(), _MOST_COLUMNS):
        if not isinstance(cell, str) or len(cell) > _LONGEST_TITLE:
            continue
        key = keys.get(fold(cell) or cell) if keys else None
        if key == IGNORE:
            header.ignored.add(column)
        elif (meaning := _meaning(key or cell))[0]:
            free[column] = meaning
            told |= {column} if key else set()
    if not free:
        return header
    groups = {column: group for column, (group, _) in free.items()}
    header.is_plain = set(_NEEDED) <= set(groups.values())
    for key, choices in names.GROUPS_OF_FIELD.items():
        if key in _TIMES and {f"{key}_s", f"{key}_ms"} & header.columns.keys():
            choices = tuple(group for group in choices if not group.startswith("other"))
        if key.endswith("_time") and key.removesuffix("_time") not in header.columns:
            continue
        fitting = [c for c in free if groups[c] in choices and (c not in told or groups[c] == choices[0])]
        fitting.sort(key=lambda column: (column not in told, choices.index(groups[column])))
        if fitting:
            first = header.columns[key] = fitting[0]
            header.units_s[key] = free.pop(first)[1]
            for other in fitting[1:]:
                if first in told:
                    is_rival = other in told
                else:  # `Qty` beside `Racks` most likely counts pieces.
                    is_rival = groups[other] == groups[first] and groups[first] not in _MAY_REPEAT
                    is_rival |= groups[other] == "loads" and row[first] != "quantity"
                header.clashes += [(key, other)] * is_rival
    for key in _TIMES:
        beside = header.columns.get(key, -2) + 1
        if beside in free and groups[beside] == "time of day":
            header.columns.setdefault(f"{key}_time", beside)
    return header


@lru_cache(maxsize=4096)
def _meaning(title: str) -> tuple[str, float]:
    """A title's group in `header_names`, or "" if it has none, and the seconds in its unit."""
    name = fold(title)
    if group := _GROUP_OF.get(name):
        return group, 1
    if re.search(r"\d", name):
        return "", 1
    for bare in (re.sub(f"{names.NUMBER_AFTER}$", "", name), *_without_number_before(name)):
        if group := _ID_GROUP_OF.get(bare):
            return group, 1
    for length in range(3 if name.isascii() else 2, min(len(name), 24)):
        if (group := _GROUP_OF.get(name[:length])) and (
            unit_s := _UNITS.get(name[length:].removeprefix("in"))
        ):
            for key in _TIMES:
                if group in names.GROUPS_OF_FIELD[key]:
                    return f"{key}_s", unit_s
    return _meaning_of_parts(title)


def _without_number_before(name: str) -> Iterator[str]:
    if re.match(names.NUMBER_BEFORE, name):
        yield from (name[n:] for n in range(1, 12) if re.fullmatch(names.NUMBER_BEFORE, name[:n]))


def _meaning_of_parts(title: str) -> tuple[str, float]:
    """A title in two languages, or one such as `Qty (racks)`. All its parts must agree."""
    parts = re.split(
        "[/()\n\uff08\uff09]|(?<=[\u3040-\ud7af]) ?(?=[A-Za-z])|(?<=[A-Za-z]) ?(?=[\u3040-\ud7af])", title
    )
    parts = [part for part in parts if part.strip()]
    if len(parts) == 2:
        meanings = dict(map(_meaning, parts))
        for choices in names.GROUPS_OF_FIELD.values():
            if meanings.keys() <= set(choices):
                group = min(meanings, key=choices.index)
                return group, meanings[group]
    return "", 1


def _looks_like_a_quantity(title: str) -> bool:
    spaced = re.sub(r"(?<=[a-z])(?=[A-Z])", " ", title)
    return bool(re.search(names.QUANTITY_WORDS, " ".join(_words(spaced))))


def _doubts(title: str, header: Header) -> Iterator[tuple[str, str]]:
    """The cause and a hint, if a column that is not read may have been meant for a field."""
    name, taken = fold(title), {re.sub("_(m?s|time)$", "", key) for key in header.columns}
    unused = {
        own: key
        for own, key in _OWN_NAMES.items()
        if re.sub("_(m?s|time)$", "", key) not in taken and key not in ("carrier", "lot", "part")
    }
    close = get_close_matches(name, unused, n=1, cutoff=0.8)
    skip = f"--column {f'{title}={IGNORE}'!r}"
    counts = not close and "quantity" not in taken and _looks_like_a_quantity(title)
    close += [own for own, key in unused.items() if name.startswith(own) and key != "order_id"]
    if counts:
        hint = f"if it counts loads, give --column {f'{title}=quantity'!r}; if not, {skip}"
        yield f"the column {title!r} looks like a quantity", hint
    elif close and not _meaning(title)[0]:
        yield f"unknown column {title!r}", f"did you mean {unused[close[0]]!r}? If not, give {skip}"
