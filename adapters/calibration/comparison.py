"""Sets each measured time beside the line file's."""

from collections.abc import Iterator
from dataclasses import dataclass

from adapters.calibration.correct import Phase, handling_ms, stations_at
from adapters.calibration.estimates import FEWEST_SAMPLES, Estimate
from adapters.calibration.measurements import Measurements, Stretch, transfer_ms
from adapters.calibration.rewrite import KeyChange
from adapters.cli.terminal import counted, printable, table
from controller.model.line import Line

_MOST_NAMED = 12


@dataclass(frozen=True, slots=True)
class ComparedTime:
    what: str  # lift, lower, run, loaded run or transfer.
    where: str
    file_s: float
    measured_s: float | None  # None if the samples are too few.
    at_most: bool
    corrected_s: float
    samples: int


def compare(filed: Line, corrected: Line, measured: Measurements) -> list[ComparedTime]:
    def row(what: str, where: str, file_ms: int, found: Estimate, corrected_ms: int) -> ComparedTime:
        measured_s = None if found.ms is None else found.ms / 1000
        return ComparedTime(
            what, where, file_ms / 1000, measured_s, found.at_most, corrected_ms / 1000, found.samples
        )

    rows = []
    phases: tuple[Phase, Phase] = ("lift_ms", "lower_ms")
    for phase, handlings in zip(phases, (measured.lifts, measured.lowerings), strict=True):
        for at, found in sorted(handlings.items()):
            before_ms, after_ms = (handling_ms(line, phase, at) for line in (filed, corrected))
            rows.append(
                row(phase.removesuffix("_ms"), f"{at.hoist} at {at.station}", before_ms, found, after_ms)
            )
    for stretch, found in sorted(measured.runs.items(), key=lambda item: (item[0].loaded, item[0])):
        what, where = "loaded run" if stretch.loaded else "run", " to ".join(_ends(filed, stretch))
        rows.append(row(what, where, stretch.figure_ms(filed), found, stretch.figure_ms(corrected)))
    for route, found in sorted(measured.totals.items()):
        where = f"{route.hoist} from {route.source} to {route.target}"
        rows.append(row("transfer", where, transfer_ms(filed, route), found, transfer_ms(corrected, route)))
    return rows


def _ends(line: Line, stretch: Stretch) -> Iterator[str]:
    for place_mm in (stretch.from_mm, stretch.to_mm):
        yield "/".join(s.id for s in stations_at(line, stretch.rail, place_mm)) or f"{place_mm / 1000:g} m"


def unmeasured_stations(line: Line, measured: Measurements) -> list[str]:
    """Those at which neither a lift nor a lowering was timed often enough."""
    handlings = (*measured.lifts.items(), *measured.lowerings.items())
    known: set[str | None] = {at.station for at, found in handlings if found.ms is not None}
    known |= {
        end for r, found in measured.totals.items() if found.ms is not None for end in (r.source, r.target)
    }
    return [station.id for station in line.stations if station.id not in known]


def describe_calibration(rows: list[ComparedTime], unmeasured: list[str], changes: list[KeyChange]) -> str:
    known = [row for row in rows if row.measured_s is not None]
    cells = [
        (
            r.what,
            r.where,
            f"{r.file_s:.2f}",
            f"{'at most ' * r.at_most}{r.measured_s:.2f}",
            f"{r.corrected_s:.2f}",
            str(r.samples),
        )
        for r in known
    ]
    header = ("Time", "Where", "File, s", "Measured, s", "Corrected, s", "Samples")
    parts = [table(header, cells, right=(2, 3, 4, 5))] if known else []
    notes = []
    if any(row.what == "transfer" for row in known):
        notes.append("A transfer is lift, run and lowering together: its gateway does not report them apart.")
    if any(row.at_most for row in known):
        notes.append(
            "At most: the hoist took the time that it was given, so it may be able to do it in less."
        )
    if scarce := [f"{row.what} {row.where}" for row in rows if row.measured_s is None]:
        notes.append(
            f"Too few samples (under {FEWEST_SAMPLES}) for {counted(len(scarce), 'time')}: {_some(scarce)}."
        )
    if unmeasured:
        notes.append(f"Too few samples at {counted(len(unmeasured), 'station')}: {_some(unmeasured)}.")
    edits = [f"  {change.table[:-1]} {change.id}: {_edit(change)}" for change in changes]
    verdict = "The file agrees with all that was measured." if known else "Nothing could be measured yet."
    parts += [
        "\n".join(map(printable, lines))
        for lines in (notes, ["Corrections:", *edits] if edits else [verdict])
    ]
    return "\n\n".join(filter(None, parts))


def _edit(change: KeyChange) -> str:
    if isinstance(change.value, dict):
        return ", ".join(f"{change.key}.{to} = {run_s:g}" for to, run_s in change.value.items())
    return f"no {change.key}" if change.value is None else f"{change.key} = {change.value:g}"


def _some(names: list[str]) -> str:
    more = f" and {len(names) - _MOST_NAMED} more" if len(names) > _MOST_NAMED else ""
    return ", ".join(names[:_MOST_NAMED]) + more
