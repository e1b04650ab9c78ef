"""Reads orders from JSON, CSV, tab-separated text or an xlsx workbook."""

from collections.abc import Iterable, Iterator, Mapping
from datetime import UTC, datetime, tzinfo
from pathlib import Path
from typing import Any

from pydantic import ValidationError

from adapters.files.dates import DATE_ORDERS, parse_zone
from adapters.files.documents import Document, parse_json
from adapters.files.headers import column_map
from adapters.files.limits import ORDER_LIMIT
from adapters.files.priorities import NORMAL, weight_of
from adapters.files.problems import note, refusal
from adapters.files.separated import read_separated
from adapters.files.sources import locate, read_bytes
from adapters.files.tables import table_document
from adapters.files.text import decode
from adapters.files.tidy import Spelling, tidy, with_new_places
from adapters.files.workbooks import read_workbook
from controller.model.input.fields import MAX_ID_LENGTH, MAX_JOBS_PER_ORDER, MAX_STEPS_PER_JOB, is_id
from controller.model.input.ids import is_legible, safe_id
from controller.model.input.order_spec import JobSpec, OrderSpec, StepSpec
from controller.model.input.order_to_jobs import jobs_of
from controller.model.input.partial_parse import key_hint, meant_key
from controller.model.line import Line
from controller.model.mistakes import MOST_MISTAKES, InputError, Mistake, Place, mistakes_from

Columns = Mapping[str, str] | Iterable[str] | None

_KEYS_AT_DEPTH = {1: OrderSpec.model_fields, 3: JobSpec.model_fields, 5: StepSpec.model_fields}
_KEYS = {key for keys in _KEYS_AT_DEPTH.values() for key in keys}
_MOST_KEYS = 100


def read_order(
    source: str | Path,
    zone: str | tzinfo | None = None,
    encoding: str | None = None,
    *,
    date_order: str | None = None,
    sheet: str | None = None,
    line: Line | None = None,
    columns: Columns = None,
) -> OrderSpec:
    """Read an order file, or the shipped example of that name. Raises InputError with every mistake.

    `zone` is that of times that have none, and `date_order` is "dmy", "mdy" or "ymd". With `line`, an unknown
    recipe or process is reported here, with its place in the file. `columns` gives the field for a table's
    column, as in `{"Gestelle": "quantity"}`. A table's several orders become one, named after the file.
    """
    whole, order_ids = _read(source, zone, encoding, date_order, sheet, line, columns)
    if len(set(order_ids)) == 1:
        return whole.model_copy(update={"order_id": order_ids[0]})
    note(source, f"the jobs of its {len(set(order_ids))} orders are taken together")
    return whole


def read_orders(
    source: str | Path,
    zone: str | tzinfo | None = None,
    encoding: str | None = None,
    *,
    date_order: str | None = None,
    sheet: str | None = None,
    line: Line | None = None,
    columns: Columns = None,
) -> list[OrderSpec]:
    """Like `read_order`, but each order of a table stays one of its own."""
    whole, order_ids = _read(source, zone, encoding, date_order, sheet, line, columns)
    jobs: dict[str, list[JobSpec]] = {}
    for order_id, job in zip(order_ids, whole.jobs, strict=True):
        jobs.setdefault(order_id, []).append(job)
    return [whole.model_copy(update={"order_id": order_id, "jobs": own}) for order_id, own in jobs.items()]


def _read(
    source: str | Path,
    zone: str | tzinfo | None,
    encoding: str | None,
    date_order: str | None,
    sheet: str | None,
    line: Line | None,
    columns: Columns,
) -> tuple[OrderSpec, list[str]]:
    """All the file's jobs as one order, and the id of each one's own order."""
    document, point_is_decimal = _parse(locate(source, "orders"), encoding, sheet, line, column_map(columns))
    if excess := next(_excess(document.data), None):
        raise document.error([excess])
    if document.is_table:
        _fill_in_priorities(document)
    data, mistakes = tidy(document.data, _KEYS, _spelling(zone, date_order, point_is_decimal))
    mistakes += _make_ids_safe(data, document)
    own_ids = [job.pop("order_id", None) for job in data["jobs"]] if document.is_table else []
    try:
        order = OrderSpec.model_validate(data)
    except ValidationError as error:
        found = (_with_hint(mistake, document) for mistake in mistakes_from(error)[: MOST_MISTAKES + 1])
        raise document.error(with_new_places(mistakes, found)) from None
    if line:
        mistakes += _misfits(order, line)
    if mistakes:
        raise document.error(mistakes)
    return order, own_ids if any(own_ids) else [order.order_id] * len(order.jobs)


def read_start(text: str | None, zone: str | None, date_order: str | None) -> datetime | None:
    """The value of --start, which is a date and time or "now"."""
    spelling = _spelling(zone, date_order)
    if text is None:
        return None
    if text == "now":
        return datetime.now(UTC).astimezone(spelling.zone).replace(microsecond=0)
    data, mistakes = tidy({"start": text}, (), spelling)
    if mistakes:
        raise refusal("--start", mistakes[0].cause)
    start = datetime.fromisoformat(data["start"])
    return start.astimezone(spelling.zone) if spelling.zone else start


def _spelling(zone: str | tzinfo | None, date_order: str | None, point_is_decimal: bool = True) -> Spelling:
    if date_order not in (None, *DATE_ORDERS):
        raise refusal("--date-order", f"{date_order!r} is not one of {', '.join(DATE_ORDERS)}")
    try:
        return Spelling(parse_zone(zone) if isinstance(zone, str) else zone, date_order, point_is_decimal)
    except ValueError as error:
        raise refusal("--timezone", str(error)) from None


def _parse(
    path: Path, encoding: str | None, sheet: str | None, line: Line | None, mapped: Mapping[str, str]
) -> tuple[Document, bool]:
    """The document, and whether a point in it is sure to be a decimal point. Content outranks the suffix."""
    data = read_bytes(path, ORDER_LIMIT)
    recipes = line.recipes if line else {}
    if data.startswith(b"PK\x03\x04"):
        return table_document(*read_workbook(data, str(path), sheet, mapped), mapped, recipes, path), True
    if data.startswith(b"\xd0\xcf\x11\xe0"):
        raise refusal(path, "is an old or password-protected Excel file", "save it as plain xlsx or CSV")
    text = decode(data, path, encoding, [*recipes, *(line.stations_by_process if line else ())])
    if text.lstrip().startswith("{") or (path.suffix.lower() == ".json" and "{" in text):
        if mapped:
            raise refusal(path, "is JSON, which has no columns", "leave out --column")
        return parse_json(text, path, ORDER_LIMIT), True
    table, header, separator = read_separated(text, str(path), mapped, recipes)
    return table_document(table, header, mapped, recipes, path), separator == ","


def _excess(table: dict[str, Any], place: Place = ()) -> Iterator[Mistake]:
    """What is far too long is refused before its items are looked at."""
    if len(table) > _MOST_KEYS:
        yield Mistake(place, f"may have at most {_MOST_KEYS} keys, not {len(table):,}")
    for key, items in table.items():
        most = {"jobs": MAX_JOBS_PER_ORDER, "steps": MAX_STEPS_PER_JOB}.get(key.lower())
        if most and isinstance(items, list):
            if len(items) > most:
                yield Mistake((*place, key), f"may have at most {most:,} items, not {len(items):,}")
            for index, item in enumerate(items if not place else ()):
                yield from _excess(item, (key, index)) if isinstance(item, dict) else ()


def _fill_in_priorities(document: Document) -> None:
    """Among words, an empty cell means normal."""
    jobs = document.data["jobs"]
    weights = {word: weight for job in jobs if (weight := weight_of(word := str(job.get("priority", ""))))}
    if weights:
        listed = ", ".join(f"{word} = {weights[word]}" for word in sorted(weights, key=weights.__getitem__))
        note(document.name, f"priorities are read as weights of lateness: {listed[:200]}")
        for job in jobs:
            job.setdefault("priority", NORMAL)


def _make_ids_safe(data: dict[str, Any], document: Document) -> list[Mistake]:
    jobs = data["jobs"] if isinstance(data.get("jobs"), list) else []
    holders = [
        ((), data),
        *((("jobs", index), job) for index, job in enumerate(jobs) if isinstance(job, dict)),
    ]
    mistakes = []
    changed: dict[str, str] = {}
    for place, holder in holders:
        for key in ("order_id", "job_id"):
            written = holder.get(key)
            if not isinstance(written, str):
                continue
            safe = safe_id(written[: MAX_ID_LENGTH + 1])
            if is_id(safe) and is_legible(written):
                holder[key] = safe
                changed |= {written: safe} if safe != written else {}
            elif len(safe) > MAX_ID_LENGTH:
                cause = f"{written[:40]!r} is too long: an id has at most {MAX_ID_LENGTH} characters"
                hint = "spaces, signs and letters outside A-Z count for up to six"
                mistakes.append(Mistake((*place, key), cause, hint if safe != written else ""))
            else:
                cause = (
                    f"{written!r} is no id: it is empty, only dots, or holds a character that does not show"
                )
                mistakes.append(Mistake((*place, key), cause))
    if changed:
        written, safe = next(iter(changed.items()))
        note(document.name, f"on the line, an id such as {written!r} is {safe}; the record shows both")
    return mistakes


def _with_hint(mistake: Mistake, document: Document) -> Mistake:
    if mistake.cause == "unknown key" and (keys := _KEYS_AT_DEPTH.get(len(mistake.place))):
        key = str(mistake.place[-1])
        return Mistake(mistake.place, mistake.cause, key_hint(key, meant_key(key, keys), keys))
    if document.is_table and mistake.cause == "give either recipe or steps":
        return Mistake((*mistake.place, "recipe"), "is empty")
    return Mistake(mistake.place, "is missing") if mistake.cause == "field required" else mistake


def _misfits(order: OrderSpec, line: Line) -> list[Mistake]:
    try:
        jobs_of(order, line)
    except InputError as error:  # Times are judged later, once time zero is known.
        return [mistake for mistake in error.mistakes if mistake.place[-1] not in ("earliest_start", "due")]
    return []
