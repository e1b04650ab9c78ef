"""The times of runs and their envelopes, worked out for the page, which has no physics of its own."""

from collections.abc import Iterator, Sequence
from itertools import pairwise, zip_longest

from controller.model.line import Line, RailedHoist
from controller.model.messages.plant import JobMessage
from controller.model.physics import Phases, has_envelopes, move_phases, top_speed_ms
from controller.model.units import to_mm

Points = list[tuple[int, float]]


def moves_of(line: Line, job: JobMessage) -> Iterator[Phases | None]:
    """The move out of each step. Messages do not give the drip: it is what the other phases leave."""
    for step, following in zip_longest(job.steps, job.steps[1:]):
        try:
            ends = line.station[step.station], line.station[following.station if following else ""]
            least = move_phases(line, line.hoist[step.hoist or ""], *ends, 0)
        except KeyError:  # No move follows, or the controller runs another version of the line file.
            yield None
            continue
        spare_ms = following.enter_ms - (step.leave_ms or 0) - least.duration_ms
        yield None if step.leave_ms is None else least._replace(drip_ms=max(0, least.drip_ms + spare_ms))


def job_runs(line: Line, job: JobMessage) -> list[list[int] | None]:
    """For each step: how long after its end the run out of it starts and ends.

    A run with an envelope has a third figure, its time at top speed.
    """
    runs: list[list[int] | None] = []
    for index, move in enumerate(moves_of(line, job)):
        run = [move.depart_ms, move.arrive_ms] if move else None
        hoist = line.hoist.get(job.steps[index].hoist or "")
        if run and isinstance(hoist, RailedHoist) and has_envelopes(line, hoist.rail):
            source_mm, target_mm = (
                line.station[s.station].position_mm[hoist.rail] for s in job.steps[index : index + 2]
            )
            run.append(top_speed_ms(line.rail[hoist.rail], target_mm - source_mm, loaded=True))
        runs.append(run)
    return runs


def with_top_speed_times(line: Line, rail_id: str, path: Points) -> Sequence[tuple[float, ...]]:
    """On a rail with envelopes, each point but the last gains the empty time at top speed to the next."""
    if not has_envelopes(line, rail_id):
        return path
    rail = line.rail[rail_id]
    timed = [(*a, top_speed_ms(rail, to_mm(b[1] - a[1]), loaded=False)) for a, b in pairwise(path)]
    return [*timed, path[-1]]
