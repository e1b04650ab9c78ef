"""Stops a plan at some instant and disturbs it, as the supervisor does before it asks for a repair."""

from dataclasses import replace
from itertools import pairwise

import numpy as np

from controller.model.line import RailedHoist
from controller.model.plan import JobPlan
from controller.model.situation import Situation
from controller.model.units import NEVER_MS, cut_windows


def cut(line, plan, now_ms, margins):
    """The situation once everything that starts before `now_ms` has been commanded."""
    booked = [_trimmed(line, job_plan, now_ms) for job_plan in plan.jobs if job_plan.end_ms > now_ms]
    committed = {}
    for hoist, path in plan.paths.items():
        moves = (pair for job_plan in booked for pair in pairwise(job_plan.visits[: job_plan.settled]))
        until_ms = max([now_ms, *(there.enter_ms for here, there in moves if here.hoist == hoist)])
        committed[hoist] = _path_until(path, until_ms)
    return Situation(now_ms, tuple(booked), committed, margins=margins)


def _trimmed(line, plan, now_ms):
    if not plan.settled and plan.start_ms >= now_ms:
        return plan
    settled = max(plan.settled, 1)
    for visit in plan.visits[settled - 1 : -1]:
        settled += visit.leave_ms - getattr(line.hoist[visit.hoist], "approach_ms", 0) < now_ms
    skipped = sum(visit.enter_ms <= now_ms for visit in plan.visits[1:settled])
    return JobPlan(
        replace(plan.job, steps=plan.job.steps[skipped:]), plan.visits[skipped:], settled - skipped
    )


def _path_until(path, until_ms):
    """A run that has begun is finished."""
    count = int(np.searchsorted(path[:, 0], until_ms, side="right"))
    if count and path[count - 1, 0] == until_ms:
        return path[:count]
    if 0 < count < len(path) and path[count, 1] != path[count - 1, 1]:
        return path[: count + 1]
    return np.vstack([path[:count], [until_ms, path[max(count - 1, 0), 1]]])


def can_rest(line, situation):
    """Whether the hoists stay clear of each other if each stops where its committed path ends."""
    for rail in line.rails:
        for low, high in pairwise(situation.committed[hoist.id] for hoist in line.hoists_by_rail[rail.id]):
            times_ms = [t for t in (*low[:, 0], *high[:, 0]) if t >= situation.start_ms]
            if (np.interp(times_ms, *high.T) - np.interp(times_ms, *low.T)).min() < rail.clearance_mm - 1e-6:
                return False
    return True


def halted(situation, by_ms):
    """Nothing new can start for a while."""
    start_ms = situation.start_ms + by_ms
    committed = {
        hoist: _path_until(path, max(start_ms, path[-1, 0])) for hoist, path in situation.committed.items()
    }
    return replace(situation, start_ms=start_ms, committed=committed)


def delayed(situation, hoist, by_ms):
    """One hoist ends what it is doing late, and a load that it carries enters its next station late."""
    committed = dict(situation.committed)
    if hoist in committed:
        committed[hoist] = _path_until(committed[hoist], committed[hoist][-1, 0] + by_ms)
    booked = []
    for plan in situation.booked:
        last = plan.settled - 1
        if last > 0 and plan.visits[last - 1].hoist == hoist and plan.settled < len(plan.job.steps):
            late = replace(plan.visits[last], enter_ms=plan.visits[last].enter_ms + by_ms)
            plan = replace(plan, visits=(*plan.visits[:last], late, *plan.visits[last + 1 :]))
        booked.append(plan)
    return replace(situation, booked=tuple(booked), committed=committed)


def with_closed(line, name, period=(0, NEVER_MS)):
    """The line with a station, or a hoist's free windows, closed for a period."""

    def closed(items):
        return tuple(replace(i, free=cut_windows(i.free, [period])) if i.id == name else i for i in items)

    return replace(line, stations=closed(line.stations), hoists=closed(line.hoists))


def without_hoist(line, situation, name):
    """The line and situation once a hoist has failed where its committed path ends."""
    failed, hoists = line.hoist[name], []
    for hoist in line.hoists:
        if isinstance(hoist, RailedHoist) and hoist.rail == getattr(failed, "rail", None):
            at_mm, clearance_mm = int(situation.committed[name][-1, 1]), line.rail[hoist.rail].clearance_mm
            low_mm, high_mm = hoist.reach_mm
            if hoist.home_mm < failed.home_mm:
                hoist = replace(hoist, reach_mm=(low_mm, min(high_mm, at_mm - clearance_mm)))
            else:
                hoist = replace(hoist, reach_mm=(max(low_mm, at_mm + clearance_mm), high_mm))
        hoists += [hoist] * (hoist.id != name)
    committed = {hoist: path for hoist, path in situation.committed.items() if hoist != name}
    return replace(line, hoists=tuple(hoists)), replace(situation, committed=committed)


def overstays_ms(line, plan):
    """The overstay still to come in critical, ordinary and safe steps. Stranded loads are not counted."""
    totals = {"critical": 0, "ordinary": 0, "safe": 0}
    for job_plan in plan.jobs:
        for visit, step in list(zip(job_plan.visits, job_plan.job.steps, strict=False))[
            max(job_plan.settled - 1, 0) :
        ]:
            station = line.station[visit.station]
            kind = "critical" if step.critical else "safe" if station.safe or station.buffer else "ordinary"
            if visit.leave_ms < NEVER_MS:
                totals[kind] += max(0, visit.leave_ms - visit.enter_ms - step.max_ms)
    return totals
