"""The jobs to be planned as arrays, and a schedule for them.

A schedule is a table of visits. It has one row for each row of the batch's steps, job after job.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from controller.model.job import Job
from controller.model.plan import Visit
from controller.model.situation import Margins
from controller.model.units import NEVER_MS
from controller.scheduling.jit.kernels import Ints, Table, joined, kernel, record, table
from controller.scheduling.tables.line_tables import NONE, Numbering
from controller.scheduling.tables.route_graph import MOVE, SOAK, RouteGraph, route_graph, stage_of

JOB = record(
    "first",  # Its first and last row among the steps.
    "last",
    "type",  # Jobs of one type differ only in when they may start and when they are due.
    "peers",  # The same for jobs that do not differ at all.
    "vertices",
    "margin_ms",
    "started",  # It is in its first station, from earliest_ms on.
    "earliest_ms",
    "floor_ms",  # It is known that it cannot leave its first station sooner.
    "due_ms",
    "weight",
    "deadline_ms",
)
STEP = record(
    "min_ms",
    "max_ms",
    "drip_ms",
    "rest_ms",  # The least time from leaving this step to the job's end.
    "first_soak",
    "end_soak",
    "first_move",
    "end_move",
)
VISIT = record("station", "hoist", "kind", "enter_ms", "leave_ms")  # The hoist and kind of the move out.

Windows = tuple[tuple[int, int], ...]


class Batch(NamedTuple):
    jobs: Table
    steps: Table
    soaks: Table
    moves: Table


class Score(NamedTuple):
    """Compared as a tuple: less is better."""

    failed: int  # Jobs that have no place, or that end after their deadline.
    lateness: int
    end_ms: int
    total_ms: int  # The sum of the ends. It breaks ties, and leads a search across plateaus.


@dataclass(frozen=True, slots=True)
class Entry:
    """A job with the terms on which it is planned."""

    job: Job
    windows_ms: Windows
    margin_ms: int
    earliest_ms: int
    station: str | None = None  # Where a started load is.
    deadline_ms: int = NEVER_MS


def entries_of(jobs: Sequence[Job], margins: Margins, start_ms: int) -> list[Entry]:
    windows_ms: dict[int, Windows] = {}  # By identity: the loads of a recipe share their steps.
    for job in jobs:
        if id(job.steps) not in windows_ms:
            windows_ms[id(job.steps)] = tuple(map(margins.soak_window_ms, job.steps))
    return [
        Entry(job, windows_ms[id(job.steps)], margins.move_ms, max(job.earliest_ms, start_ms)) for job in jobs
    ]


def batch_of(numbering: Numbering, entries: Sequence[Entry], start_ms: int) -> Batch:
    types = _Types(numbering)
    lowest_priority = min((entry.job.priority for entry in entries), default=1)
    peers: dict[object, int] = {}
    rows, steps, first = [], [], 0
    for entry in entries:
        job, number = entry.job, types.number(entry)
        due_ms = job.due_ms
        if due_ms is None:
            due_ms = start_ms if job.priority > lowest_priority else NEVER_MS
        terms = number, entry.earliest_ms, due_ms, job.priority, entry.deadline_ms, entry.station and job.id
        shape = (
            first,
            first + len(job.steps) - 1,
            number,
            peers.setdefault(terms, len(peers)),
            types.vertices[number],
            entry.margin_ms,
        )
        times_ms = entry.earliest_ms, entry.earliest_ms, due_ms
        rows.append((*shape, entry.station is not None, *times_ms, job.priority, entry.deadline_ms))
        steps.append(types.steps[number])
        first += len(job.steps)
    return Batch(
        table(rows, JOB),
        joined(steps, STEP),
        joined([graph.soaks for graph in types.offsets], SOAK),
        joined([graph.moves for graph in types.offsets], MOVE),
    )


class _Types:
    """Gives like jobs one number and one table of steps."""

    def __init__(self, numbering: Numbering) -> None:
        self.numbering = numbering
        self.numbers: dict[object, int] = {}
        self.steps: list[Table] = []
        self.vertices: list[int] = []
        self.offsets: dict[RouteGraph, tuple[int, int]] = {}  # Of each graph's soaks and moves in the batch.
        self.edges = (0, 0)

    def number(self, entry: Entry) -> int:
        route = tuple([(step.process, step.drip_ms) for step in entry.job.steps])
        key = route, entry.windows_ms, entry.margin_ms, entry.station
        if key not in self.numbers:
            self.numbers[key] = len(self.steps)
            self._add(entry, route)
        return self.numbers[key]

    def _add(self, entry: Entry, route: Sequence[tuple[str, int]]) -> None:
        pairs = zip(route, entry.windows_ms, strict=True)
        stages = tuple(stage_of(self.numbering, *step, window_ms) for step, window_ms in pairs)
        start = None if entry.station is None else self.numbering.station_number[entry.station]
        graph = route_graph(self.numbering, stages, entry.margin_ms, start)
        if graph not in self.offsets:
            self.offsets[graph] = self.edges
            self.edges = self.edges[0] + len(graph.soaks), self.edges[1] + len(graph.moves)
        soaks, moves = self.offsets[graph]
        rows: list[tuple[int, ...]] = []
        rest_ms = 0
        for (_, drip_ms), window_ms, layer in reversed(
            list(zip(route, entry.windows_ms, graph.layers.tolist(), strict=True))
        ):
            rest_ms += layer[4]
            edges = soaks + layer[0], soaks + layer[1], moves + layer[2], moves + layer[3]
            rows.append((*window_ms, drip_ms, rest_ms, *edges))
            rest_ms += window_ms[0]
        self.steps.append(table(rows[::-1], STEP))
        self.vertices.append(graph.vertices)


def empty_schedule(batch: Batch) -> Table:
    return np.full(len(batch.steps) * VISIT.itemsize // 8, NONE, np.int64).view(VISIT)


def is_placed(batch: Batch, schedule: Table) -> Table:
    placed: Table = schedule["station"][batch.jobs["first"]] != NONE
    return placed


def start_order(batch: Batch, schedule: Table) -> Ints:
    """The started jobs, then the others as they leave their first stations, then those that have no place."""
    leave_ms = np.where(is_placed(batch, schedule), schedule["leave_ms"][batch.jobs["first"]], NEVER_MS)
    return np.lexsort((leave_ms, -batch.jobs["started"]))


def visits_of(numbering: Numbering, batch: Batch, schedule: Table) -> list[tuple[Visit, ...]]:
    """Each job's visits. A job with no place has none."""
    stations = [station.id for station in numbering.stations]
    hoists = [*(hoist.id for hoist in numbering.hoists), None]
    rows = schedule.tolist()
    return [
        tuple(
            [Visit(stations[s], enter, leave, hoists[h]) for s, h, _, enter, leave in rows[first : last + 1]]
        )
        if rows[first][0] != NONE
        else ()
        for first, last in batch.jobs[["first", "last"]].tolist()
    ]


@kernel
def score_of(jobs: Table, schedule: Table) -> Score:
    failed = lateness = end_ms = total_ms = 0
    for job in jobs:
        if schedule[job["first"]]["station"] == NONE:
            failed += 1
            continue
        leave_ms = schedule[job["last"]]["leave_ms"]
        failed += leave_ms > job["deadline_ms"]
        lateness += job["weight"] * max(0, leave_ms - job["due_ms"])
        end_ms = max(end_ms, leave_ms)
        total_ms += leave_ms
    return Score(failed, lateness, end_ms, total_ms)
