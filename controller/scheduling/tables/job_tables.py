"""The jobs to be planned as arrays, and a schedule for them.

A schedule is a table of visits. It has one row for each row of the batch's steps, job after job.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from controller.model.job import Job
from controller.model.plan import Visit
from controller.model.situation import Margins, Situation
from controller.model.units import NEVER_MS
from controller.scheduling.jit.kernels import Ints, Table, joined, kernel, record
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
    *("first_soak", "end_soak", "first_move", "end_move"),  # Its edges in the route graph.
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


def batch_of(numbering: Numbering, entries: Sequence[Entry], situation: Situation) -> Batch:
    types, jobs = _Types(numbering, situation.margins), np.zeros(len(entries), JOB)
    numbers = [types.number(entry) for entry in entries]
    lengths = np.array([len(entry.job.steps) for entry in entries], np.int64)
    jobs["first"], jobs["last"] = lengths.cumsum() - lengths, lengths.cumsum() - 1
    jobs["type"], jobs["vertices"] = numbers, [types.vertices[number] for number in numbers]
    jobs["margin_ms"], jobs["deadline_ms"] = [e.margin_ms for e in entries], [e.deadline_ms for e in entries]
    jobs["earliest_ms"] = jobs["floor_ms"] = [entry.earliest_ms for entry in entries]
    jobs["started"], jobs["weight"] = (
        [e.station is not None for e in entries],
        [e.job.priority for e in entries],
    )
    undated_ms = np.where(jobs["weight"] > jobs["weight"].min(initial=NEVER_MS), situation.start_ms, NEVER_MS)
    jobs["due_ms"] = [undated_ms[n] if e.job.due_ms is None else e.job.due_ms for n, e in enumerate(entries)]
    terms = jobs[["type", "earliest_ms", "due_ms", "weight", "deadline_ms"]].tolist()
    peers: dict[object, int] = {}
    jobs["peers"] = [
        peers.setdefault((terms[n], e.station and e.job.id), len(peers)) for n, e in enumerate(entries)
    ]
    steps = joined([types.steps[number] for number in numbers], STEP)
    soaks, moves = [graph.soaks for graph in types.offsets], [graph.moves for graph in types.offsets]
    return Batch(jobs, steps, joined(soaks, SOAK), joined(moves, MOVE))


class _Types:
    """Gives like jobs one number and one table of steps."""

    def __init__(self, numbering: Numbering, margins: Margins) -> None:
        self.numbering, self.margins = numbering, margins
        self.numbers: dict[object, int] = {}
        self.steps: list[Table] = []
        self.vertices: list[int] = []
        self.offsets: dict[RouteGraph, tuple[int, int]] = {}  # Of each graph's soaks and moves in the batch.
        self.edges = (0, 0)

    def number(self, entry: Entry) -> int:
        route = tuple([(step.process, step.stations, step.drip_ms) for step in entry.job.steps])
        key = route, entry.windows_ms, entry.margin_ms, entry.station
        if key not in self.numbers:
            self.numbers[key] = len(self.steps)
            self._add(entry)
        return self.numbers[key]

    def _add(self, entry: Entry) -> None:
        pairs = zip(entry.job.steps, entry.windows_ms, strict=True)
        stages = tuple(stage_of(self.numbering, step, window_ms) for step, window_ms in pairs)
        start = None if entry.station is None else self.numbering.station_number[entry.station]
        graph = route_graph(self.numbering, stages, entry.margin_ms, start)
        if graph not in self.offsets:
            self.offsets[graph] = self.edges
            self.edges = self.edges[0] + len(graph.soaks), self.edges[1] + len(graph.moves)
        soaks, moves = self.offsets[graph]
        steps, layers = np.zeros(len(stages), STEP), graph.layers
        steps["min_ms"], steps["max_ms"] = zip(*entry.windows_ms, strict=True)
        steps["drip_ms"] = [step.drip_ms for step in entry.job.steps]
        steps["first_soak"], steps["end_soak"] = soaks + layers[:, :2].T
        steps["first_move"], steps["end_move"] = moves + layers[:, 2:4].T
        steps["rest_ms"] = (steps["min_ms"] + layers[:, 4])[::-1].cumsum()[::-1] - steps["min_ms"]
        self.steps.append(steps)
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
    of_jobs = (rows[first : last + 1] for first, last in batch.jobs[["first", "last"]].tolist())
    return [
        tuple(Visit(stations[s], enter, leave, hoists[h]) for s, h, _, enter, leave in own)
        if own[0][0] != NONE
        else ()
        for own in of_jobs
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
