"""A batch of jobs and the situation that it has to fit into, ready for the kernels."""

from collections import Counter
from collections.abc import Sequence

import numpy as np

from controller.model.line import Line
from controller.model.situation import Situation
from controller.scheduling.insertion.forward_sweep import Reachable
from controller.scheduling.insertion.insert import Bench, insert_in_order
from controller.scheduling.jit.kernels import Ints, Table
from controller.scheduling.tables.build_timelines import timelines_of
from controller.scheduling.tables.job_tables import (
    Entry,
    Score,
    batch_of,
    empty_schedule,
    is_placed,
    score_of,
)
from controller.scheduling.tables.line_tables import NONE, no_known_gaps, numbering_of


class Problem:
    def __init__(
        self, line: Line, entries: Sequence[Entry], situation: Situation, *, counts_carriers: bool = True
    ) -> None:
        self.line, self.entries, self.situation = line, entries, situation
        self.numbering = numbering_of(line)
        self.batch = batch_of(self.numbering, entries, situation)
        visits = Counter(step.process for entry in entries for step in entry.job.steps)
        self.base = timelines_of(self.numbering, situation, self.batch, visits)
        if not counts_carriers:
            self.base = self.base._replace(carriers=NONE)
        self.started = int(self.batch.jobs["started"].sum())
        self.insertion_ticks = 0  # About what it takes to insert every job once.
        self._benches: dict[int, Bench] = {}

    def bench(self, lane: int = 0) -> Bench:
        """Each lane has its own, and is used by one thread at a time."""
        if lane not in self._benches:
            self._benches[lane] = self._new_bench(lane)
        return self._benches[lane]

    def inserted(self, order: Ints, lane: int = 0) -> Table:
        """The schedule in which these jobs go in one after another, each as early as it can."""
        schedule = empty_schedule(self.batch)
        insert_in_order(self.bench(lane), order, 0, len(order), schedule, False)
        return schedule

    def score(self, schedule: Table) -> Score:
        return score_of(self.batch.jobs, schedule)

    def pace_ms(self, schedule: Table) -> int:
        """About the time from one load to the next while the line is busy: the scale of a search's steps."""
        jobs = self.batch.jobs[is_placed(self.batch, schedule)]
        lengths_ms = schedule["leave_ms"][jobs["last"]] - schedule["leave_ms"][jobs["first"]]
        typical_ms = max(1, int(lengths_ms.mean() + self.batch.steps["min_ms"][jobs["first"]].mean()))
        gaps_ms = np.minimum(np.diff(np.sort(schedule["leave_ms"][jobs["first"]])), typical_ms)
        return max(1, int(gaps_ms.sum() + typical_ms // 2) // len(jobs))

    def _new_bench(self, lane: int) -> Bench:
        base, jobs = self.base, self.batch.jobs
        equipment = base.equipment._replace(known_gaps=no_known_gaps()) if lane else base.equipment
        timelines = base._replace(equipment=equipment, rows=np.empty_like(base.rows), end=base.end.copy())
        vertices = int(jobs["vertices"].max(initial=1))
        most_rows = int((base.end - base.first).sum()) + len(base.holds) + 2 * len(self.batch.steps) + 2
        reachable = Reachable(
            intervals=np.empty((8 * most_rows + 64 * vertices, 3), np.int64),
            bounds=np.zeros(vertices + 1, np.int64),
            starts=np.empty((most_rows, 2), np.int64),
            ticks=np.zeros(16, np.int64),  # Wide, so that two threads' counters never share a cache line.
        )
        batch = self.batch._replace(steps=self.batch.steps.copy())  # A lane may stretch its soaks.
        return Bench(batch, timelines, reachable, base.rows, base.end, np.full(len(jobs), NONE, np.int64))
