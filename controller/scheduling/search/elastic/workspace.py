"""Sets up the room that one lane needs for elastic schedules."""

import numpy as np

from controller.model.units import NEVER_MS
from controller.scheduling.insertion.insert import Bench
from controller.scheduling.insertion.problem import Problem
from controller.scheduling.search.elastic.clashes import Workspace
from controller.scheduling.search.elastic.earliest_times import new_network
from controller.scheduling.tables.line_tables import NONE
from controller.scheduling.tables.timelines import END, START, Timelines


def workspace_of(problem: Problem, bench: Bench) -> Workspace:
    """It reads the timelines that hold no job of the batch, and shares the bench's known gaps."""
    numbering, batch = problem.numbering, problem.batch
    hoists = len(numbering.hoists)
    network = new_network(len(batch.steps), len(batch.jobs), len(numbering.stations) + hoists, hoists)
    timelines = problem.base._replace(equipment=bench.timelines.equipment)
    memory_ms = timelines.sway_ms + int(timelines.equipment.recovery_ms.max())
    return Workspace(
        network, batch, timelines, np.array(_quiet_ms(timelines)), bench.reachable.starts, memory_ms
    )


def _quiet_ms(timelines: Timelines) -> list[int]:
    equipment, holds = timelines.equipment, timelines.holds
    stations, hoists = len(equipment.buffer), len(equipment.hoists)
    lists = zip(timelines.first.tolist(), timelines.end.tolist(), strict=True)
    last_rows = [timelines.rows[end - 1].tolist() if end > first else None for first, end in lists]
    quiet_ms = [
        row[START] if row and row[END] >= NEVER_MS else NEVER_MS for row in last_rows[: stations + hoists]
    ]
    held_ms = int(holds["clear_ms"].max(initial=0))
    for number, (rail, ready_ms) in enumerate(equipment.hoists[["rail", "ready_ms"]].tolist(), stations):
        quiet_ms[number] = max(quiet_ms[number], ready_ms) + timelines.sway_ms
        if rail != NONE:
            last_move = last_rows[stations + hoists + rail]
            moved_ms = last_move[START] + timelines.sway_ms if last_move else 0
            quiet_ms[number] = max(quiet_ms[number], held_ms, moved_ms)
    return quiet_ms
