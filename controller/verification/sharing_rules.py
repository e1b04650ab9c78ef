"""The rules for what jobs share: stations, hoists and carriers."""

from collections.abc import Iterator, Sequence
from heapq import heappop, heappush

import numpy as np
from numpy.typing import NDArray

from controller.model.line import Line
from controller.model.plan import JobPlan
from controller.model.units import NEVER_MS
from controller.verification.uses import END, EQUIPMENT, SETTLED, START, Uses, equipment_at
from controller.verification.violation import Rule, Violation, seconds


def stations_hold_one_load(line: Line, uses: Uses) -> Iterator[Violation]:
    is_tank = np.array([not station.buffer for station in line.stations] + [False] * len(line.hoists))
    for earlier, later in _overlaps(uses, is_tank):
        yield _clash(Rule.ONE_LOAD, "still holds", line, uses, earlier, later)


def hoists_make_one_move(line: Line, uses: Uses) -> Iterator[Violation]:
    is_hoist = np.array([False] * len(line.stations) + [True] * len(line.hoists))
    for earlier, later in _overlaps(uses, is_hoist):
        yield _clash(Rule.ONE_MOVE, "is still busy with", line, uses, earlier, later)


def stations_recover_between_loads(line: Line, uses: Uses) -> Iterator[Violation]:
    for number, station in enumerate(line.stations):
        if not station.recovery_ms:
            continue
        rows = np.flatnonzero(uses.rows[:, EQUIPMENT] == number)
        rows = rows[np.lexsort((uses.rows[rows, END], uses.rows[rows, START]))]
        earlier, later = uses.rows[rows[:-1]], uses.rows[rows[1:]]
        rest_ms = later[:, START] - earlier[:, END]
        too_soon = (rest_ms >= 0) & (rest_ms < station.recovery_ms) & (later[:, SETTLED] == 0)
        for pair in np.flatnonzero(too_soon & (np.diff(uses.owner[rows]) != 0)):
            text = (
                f"needs {seconds(station.recovery_ms)} to recover after job {uses.job_id(rows[pair])}, "
                f"but gets {seconds(rest_ms[pair])}"
            )
            yield Violation(
                Rule.RECOVERY, uses.job_id(rows[pair + 1]), station.id, int(later[pair, START]), text
            )


def jobs_have_a_carrier(line: Line, plans: Sequence[JobPlan]) -> Iterator[Violation]:
    """A load that is in the line has its carrier, whatever the count."""
    if line.carriers is None:
        return
    ends_ms: list[int] = []  # Of the jobs that have a carrier.
    for plan in sorted((p for p in plans if p.visits), key=lambda p: (not p.settled, p.start_ms, p.end_ms)):
        while ends_ms and not plan.settled and ends_ms[0] <= plan.start_ms:
            heappop(ends_ms)
        if len(ends_ms) >= line.carriers and not plan.settled:
            text = f"enters the line while all its {line.carriers} carriers are in use"
            yield Violation(Rule.CARRIERS, plan.job.id, plan.visits[0].station, plan.start_ms, text)
        heappush(ends_ms, plan.end_ms)


def _overlaps(uses: Uses, judged: NDArray[np.bool_]) -> Iterator[tuple[int, int]]:
    """Pairs of rows that overlap on judged equipment and are not both settled. Uses may touch."""
    chosen = np.flatnonzero(judged[uses.rows[:, EQUIPMENT]])
    equipment, start_ms, end_ms = (uses.rows[chosen, column] for column in (EQUIPMENT, START, END))
    order = np.lexsort((end_ms, start_ms, equipment))
    chosen, equipment, start_ms, end_ms = chosen[order], equipment[order], start_ms[order], end_ms[order]
    # In start order, any overlap shows between two neighbours, so sound equipment needs no closer look.
    suspect = (equipment[1:] == equipment[:-1]) & (start_ms[1:] < end_ms[:-1])
    for number in np.unique(equipment[1:][suspect]):
        yield from _overlaps_on_one(uses, chosen[equipment == number])


def _overlaps_on_one(uses: Uses, ordered: NDArray[np.intp]) -> Iterator[tuple[int, int]]:
    last_of_all = last_open = (-2 * NEVER_MS, -1)  # The end and the row of the use that ends last so far.
    for row, use in zip(ordered.tolist(), uses.rows[ordered].tolist(), strict=True):
        busy_until_ms, other = last_open if use[SETTLED] else last_of_all
        if use[START] < busy_until_ms:
            yield other, row
        last_of_all = max(last_of_all, (use[END], row))
        if not use[SETTLED]:
            last_open = max(last_open, (use[END], row))


def _clash(rule: Rule, verb: str, line: Line, uses: Uses, earlier: int, later: int) -> Violation:
    end_ms = uses.rows[earlier, END]
    until = "with no end" if end_ms >= NEVER_MS else f"until {seconds(end_ms)}"
    equipment = equipment_at(line, uses.rows[later, EQUIPMENT])
    text = f"{verb} job {uses.job_id(earlier)}, {until}"
    return Violation(rule, uses.job_id(later), equipment.id, int(uses.rows[later, START]), text)
