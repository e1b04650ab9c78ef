"""Internal: judges a plan by the line's rules, in whole milliseconds and millimetres.

A line, its jobs and a plan come in, and violations go out. Each rule is one function. The verifier shares
only the model's data with the scheduler, and reckons times by itself. On a live line, what is settled or
committed is a fact: it is not judged, but it still takes up its tank, hoist and rail.
"""

from collections.abc import Collection, Iterator, Sequence
from itertools import pairwise

import numpy as np

from controller.model.job import Job
from controller.model.line import Line, RailedHoist
from controller.model.plan import JobPlan, Plan
from controller.model.situation import Situation
from controller.verification import job_rules, path_rules, run_rules, sharing_rules
from controller.verification.timing import rails_with_envelopes
from controller.verification.uses import EQUIPMENT, START, Uses, numbers_of, uses_of
from controller.verification.violation import Rule, Violation

__all__ = ["Rule", "Violation", "verify"]

_EMPTY_LINE = Situation()


def verify(
    line: Line,
    jobs: Sequence[Job],
    plan: Plan,
    situation: Situation = _EMPTY_LINE,
    *,
    overstays_allowed: bool = False,
    changed: Collection[str] | None = None,
    rounded_paths: bool = False,
) -> list[Violation]:
    """Every violation, in time order. The plan must hold `jobs`, and may hold the situation's booked jobs.

    `overstays_allowed` lets loads that are already in the line soak too long. `changed` names the jobs that
    are new or have moved since a verified plan; the rest are judged only for how they share the line.
    `rounded_paths` allows for path points that were rounded to a millisecond and a millimetre.
    """
    found = list(job_rules.every_job_once(jobs, plan.jobs, situation))
    booked = {job_plan.job.id: job_plan for job_plan in situation.booked}
    judged = None if changed is None else frozenset(changed)
    for job_plan in plan.jobs:
        if judged is None or job_plan.job.id in judged:
            found += job_rules.facts_are_kept(job_plan, booked.get(job_plan.job.id, job_plan))
            found += _judge_job(line, job_plan, situation, overstays_allowed)
    uses = uses_of(line, plan.jobs)
    found += sharing_rules.stations_hold_one_load(line, uses)
    found += sharing_rules.stations_recover_between_loads(line, uses)
    found += sharing_rules.jobs_have_a_carrier(line, plan.jobs)
    found += sharing_rules.hoists_make_one_move(line, uses)
    for hoists in line.hoists_by_rail.values():
        tracks = [_track_of(line, hoist, plan, uses, situation, rounded_paths) for hoist in hoists]
        found += _judge_rail(tracks, plan, situation)
    return sorted(found, key=lambda violation: (violation.time_ms is not None, violation.time_ms))


def _judge_job(
    line: Line, plan: JobPlan, situation: Situation, overstays_allowed: bool
) -> Iterator[Violation]:
    if miscounted := list(job_rules.one_visit_a_step(plan)):
        yield from miscounted
        return
    yield from job_rules.stations_have_the_process(line, plan)
    yield from job_rules.steps_use_their_own_stations(plan)
    yield from job_rules.soaks_keep_their_windows(plan, overstays_allowed)
    yield from job_rules.one_hoist_carries_each_move(line, plan)
    yield from job_rules.railed_moves_take_their_time(line, plan)
    yield from job_rules.fixed_moves_take_their_time(line, plan)
    yield from job_rules.nothing_starts_too_soon(line, plan, situation)
    yield from job_rules.uses_lie_in_free_windows(line, plan)


def _judge_rail(tracks: list[path_rules.HoistTrack], plan: Plan, situation: Situation) -> Iterator[Violation]:
    readable = []
    for track in tracks:
        faults = list(path_rules.time_runs_forward(track))
        if len(track.moves) and not len(plan.paths.get(track.hoist.id, ())):
            text = "the plan gives no path for this hoist, so its speed and clearance cannot be judged"
            faults.append(track.violation(Rule.PATH, track.moves[0, START], text))
        yield from faults
        if faults:
            continue
        readable.append(track)
        yield from path_rules.starts_at_home(track)
        yield from path_rules.keeps_its_commitments(track)
        yield from path_rules.stays_in_reach(track)
        yield from path_rules.keeps_to_the_rail_speed(track)
        yield from path_rules.follows_its_loaded_moves(track)
        yield from path_rules.keeps_its_stands(track, situation.stands)
        if track.rail.stop_at_stations:
            yield from run_rules.stops_only_at_stations(track)
        if track.rail.id in rails_with_envelopes(track.line):
            yield from run_rules.runs_take_their_time(track)
            yield from run_rules.no_detour_is_a_short_cut(track)
    for left, right in pairwise(readable):
        if left.rail.id in rails_with_envelopes(left.line):
            yield from run_rules.envelopes_keep_clear(left, right, plan.jobs)
        else:
            yield from path_rules.neighbours_keep_clear(left, right)


def _track_of(
    line: Line, hoist: RailedHoist, plan: Plan, uses: Uses, situation: Situation, rounded: bool
) -> path_rules.HoistTrack:
    rail, committed = line.rail[hoist.rail], situation.committed.get(hoist.id)
    path = plan.paths.get(hoist.id)
    if path is None or not len(path):
        path = np.array([[situation.start_ms, hoist.home_mm]]) if committed is None else committed
    free_from_ms = situation.start_ms if committed is None else int(committed[-1, 0])
    slack_mm = (
        1 + -(-rail.speed_um_s // 1_000_000) if rounded else 0
    )  # A millimetre, and a millisecond's travel.
    rows = np.flatnonzero(uses.rows[:, EQUIPMENT] == numbers_of(line)[1][hoist.id])
    rows = rows[np.argsort(uses.rows[rows, START], kind="stable")]
    moves = uses.rows.take(rows, 0)
    return path_rules.HoistTrack(
        line,
        hoist,
        rail,
        path,
        committed,
        free_from_ms,
        slack_mm,
        moves,
        lambda move: uses.job_id(rows[move]),
    )
