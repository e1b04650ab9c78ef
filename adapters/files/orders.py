"""Reads an order from JSON, CSV, tab-separated text or an xlsx workbook."""

from datetime import UTC, datetime, tzinfo
from pathlib import Path

from pydantic import ValidationError

from adapters.files.dates import DATE_ORDERS, parse_zone
from adapters.files.documents import Document, parse_json
from adapters.files.problems import refusal
from adapters.files.sources import locate, read_bytes
from adapters.files.tables import parse_separated, parse_workbook
from adapters.files.text import decode
from adapters.files.tidy import Spelling, tidy
from controller.model.input.order_spec import JobSpec, OrderSpec, StepSpec
from controller.model.input.order_to_jobs import jobs_of
from controller.model.input.partial_parse import meant_key
from controller.model.line import Line
from controller.model.mistakes import InputError, Mistake, mistakes_from

_KEYS_AT_DEPTH = {1: OrderSpec.model_fields, 3: JobSpec.model_fields, 5: StepSpec.model_fields}
_KEYS = {key for keys in _KEYS_AT_DEPTH.values() for key in keys}


def read_order(
    source: str | Path,
    zone: str | tzinfo | None = None,
    encoding: str | None = None,
    *,
    date_order: str | None = None,
    sheet: str | None = None,
    line: Line | None = None,
) -> OrderSpec:
    """Read an order file, or the shipped example of that name. Raises InputError with every mistake.

    `zone` is that of times that have none, and `date_order` is "dmy", "mdy" or "ymd". With `line`, an unknown
    recipe or process is reported here, with its place in the file.
    """
    names = [*line.recipes, *line.stations_by_process] if line else []
    document, point_is_decimal = _parse(locate(source, "orders"), encoding, sheet, names)
    data, mistakes = tidy(document.data, _KEYS, _spelling(zone, date_order, point_is_decimal))
    try:
        order = OrderSpec.model_validate(data)
    except ValidationError as error:
        raise document.error(
            mistakes + [_with_hint(found, document) for found in mistakes_from(error)]
        ) from None
    if line:
        mistakes += _misfits(order, line)
    if mistakes:
        raise document.error(mistakes)
    return order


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


def _parse(path: Path, encoding: str | None, sheet: str | None, names: list[str]) -> tuple[Document, bool]:
    """The document, and whether a point in it is sure to be a decimal point. Content outranks the suffix."""
    data = read_bytes(path)
    if data.startswith(b"PK\x03\x04"):
        return parse_workbook(data, path, sheet), True
    if data.startswith(b"\xd0\xcf\x11\xe0"):
        raise refusal(path, "is an old or password-protected Excel file", "save it as plain xlsx or CSV")
    text = decode(data, path, encoding, names)
    if text.lstrip().startswith("{") or (path.suffix.lower() == ".json" and "{" in text):
        return parse_json(text, path), True
    document, separator = parse_separated(text, path)
    return document, separator == ","


def _with_hint(mistake: Mistake, document: Document) -> Mistake:
    if mistake.cause == "unknown key" and (keys := _KEYS_AT_DEPTH.get(len(mistake.place))):
        meant = meant_key(str(mistake.place[-1]), keys)
        hint = f"did you mean {meant!r}?" if meant else f"the keys here are {', '.join(keys)}"
        return Mistake(mistake.place, mistake.cause, hint)
    if document.is_table and mistake.cause == "give either recipe or steps":
        return Mistake((*mistake.place, "recipe"), "is empty")
    return Mistake(mistake.place, "is missing") if mistake.cause == "field required" else mistake


def _misfits(order: OrderSpec, line: Line) -> list[Mistake]:
    try:
        jobs_of(order, line)
    except InputError as error:  # Times are judged later, once time zero is known.
        return [mistake for mistake in error.mistakes if mistake.place[-1] not in ("earliest_start", "due")]
    return []
