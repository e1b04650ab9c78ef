"""Random plans are cut at a random time, disturbed, repaired, and repaired again once the fault is over."""

import random
from dataclasses import replace

import numpy as np
import pytest

from controller.model.situation import Margins, Situation, Stand
from controller.model.units import NEVER_MS
from controller.scheduling.planner import plan_jobs
from controller.scheduling.repair import repair
from controller.scheduling.settings import Budget
from controller.verification import verify
from tests.support.disturbances import can_rest, cut, delayed, halted, with_closed, without_hoist
from tests.support.random_lines import KEYS, random_fixed_line, random_jobs, random_railed_line

BUDGET = Budget(work=4)
FAULTS = ("halt", "delay", "tank", "maintenance", "stand", "hoist")


def running_line(seed):
    rng = random.Random(seed)
    keys = [key for key in KEYS if seed % 2 and rng.random() < 0.6]
    line = (
        random_railed_line(seed, keys=keys)
        if seed % 3
        else random_fixed_line(seed, like_hoists=False, keys=keys)
    )
    margins = rng.choice((Margins(), Margins(2000, 500))) if line.rails else Margins()
    jobs = random_jobs(line, seed, 10, keys=keys)
    plan = plan_jobs(line, jobs, Situation(margins=margins), budget=Budget(work=0)).plan
    return rng, line, resting_cut(rng, line, plan, 0, plan.makespan_ms // 2, margins)


def resting_cut(rng, line, plan, from_ms, span_ms, margins):
    now_ms = from_ms + rng.randint(1, span_ms + 1)
    while not can_rest(line, situation := cut(line, plan, now_ms, margins)):
        now_ms += 1000
    return situation


def disturbed(rng, line, situation, fault):
    scale_ms = 60_000 if line.rails else 5000
    if fault == "halt":
        return line, halted(situation, rng.randint(1, 5 * scale_ms))
    if fault == "delay":
        return line, delayed(situation, rng.choice(line.hoists).id, rng.randint(1, scale_ms))
    if fault == "tank":
        return with_closed(line, rng.choice(line.stations).id), situation
    if fault == "maintenance":
        start_ms = situation.start_ms + rng.randint(0, 3 * scale_ms)
        period = (start_ms, start_ms + rng.randint(1, 20 * scale_ms))
        return with_closed(line, rng.choice(line.stations + line.hoists).id, period), situation
    if fault == "stand" and line.rails:
        hoist, start_ms = rng.choice(line.hoists), situation.start_ms + rng.randint(200_000, 400_000)
        period = (start_ms, start_ms + rng.randint(1, 20 * scale_ms))
        at_mm = rng.randint(*line.usable_reach_mm[hoist.id])
        if line.rail[hoist.rail].stop_at_stations:
            at_mm = rng.choice(line.usable_reach_mm[hoist.id])
        stand = Stand(hoist.id, at_mm, *period)
        return with_closed(line, hoist.id, period), replace(situation, stands=(stand,))
    return without_hoist(line, situation, rng.choice(line.hoists).id)


def checked_repair(line, situation, sound_line=None, former=None):
    repaired = repair(line, situation, BUDGET, sound_line=sound_line, former=former)
    jobs = [plan.job for plan in repaired.plan.jobs]
    assert verify(line, jobs, repaired.plan, situation, overstays_allowed=True) == []
    assert {job.id for job in jobs} | set(repaired.dropped) == {plan.job.id for plan in situation.booked}
    assert not any(plan.settled for plan in situation.booked if plan.job.id in repaired.dropped)
    return repaired


def recovered(rng, line, faulty_line, before, situation, plan):
    later = resting_cut(
        rng, faulty_line, plan, situation.start_ms, 600_000 if line.rails else 60_000, situation.margins
    )
    later = halted(later, 120_000)
    parked = {hoist: np.array([[later.start_ms, path[-1, 1]]]) for hoist, path in before.committed.items()}
    return replace(later, committed=parked | later.committed)


def test_an_undisturbed_plan_is_kept():
    for seed in range(60):
        _, line, situation = running_line(seed)
        situation = replace(situation, margins=Margins())
        assert checked_repair(line, situation).plan.jobs == situation.booked, seed


@pytest.mark.parametrize("fault", FAULTS)
def test_repairs_are_valid_and_every_load_ends_once_the_fault_is_over(fault):
    for seed in range(50):
        rng, line, before = running_line(seed)
        faulty_line, situation = disturbed(rng, line, before, fault)
        plan = checked_repair(faulty_line, situation, line).plan
        former = {plan.job.id: plan for plan in before.booked} if seed % 4 < 2 else None
        later = recovered(rng, line, faulty_line, before, situation, plan)
        final = checked_repair(line, later, former=former).plan
        assert final.makespan_ms < NEVER_MS, seed
