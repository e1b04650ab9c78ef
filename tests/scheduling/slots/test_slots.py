"""Loads ordered one at a time. Every plan on the way passes the verifier."""

from dataclasses import replace

import pytest

from adapters.files.lines import read_line
from controller.model.job import Job
from controller.model.situation import Margins, Situation
from controller.scheduling.planner import plan_jobs
from controller.scheduling.settings import Budget
from controller.scheduling.slots.memory import Slots, plan_in_slots
from controller.scheduling.slots.study import next_study, run_study
from controller.verification import verify
from tests.support.random_lines import random_jobs, random_railed_line

pytestmark = pytest.mark.usefixtures("kernels")

MARGINS = Margins(1000, 500, 20_000)
ONE_HOIST = read_line("phillips-unger-1")
PERIOD_MS = 544_000


class Stream:
    def __init__(self, line, study_work=0):
        self.line, self.study_work = line, study_work
        self.booked, self.slots, self.last_study, self.in_slots = (), Slots(), None, 0

    def order(self, steps, now_ms=0, **terms):
        job = Job(f"J{self.slots.ordered}", steps, **terms)
        situation = Situation(now_ms, self.booked, margins=MARGINS)
        plan, self.slots = plan_in_slots(self.line, [job], situation, self.slots)
        self.in_slots += plan is not None
        plan = plan or plan_jobs(self.line, [job], situation, budget=Budget(work=0)).plan
        assert plan.jobs[:-1] == self.booked
        assert verify(self.line, [job], plan, situation, changed=[job.id]) == []
        self.booked = plan.jobs
        if self.study_work and (study := next_study(self.line, MARGINS, self.slots, self.last_study)):
            self.last_study, self.slots = (
                study,
                run_study(study, Budget(work=self.study_work)).taught(self.slots),
            )
        return plan.jobs[-1]

    def pace_s(self, last):
        return (self.booked[-1].end_ms - self.booked[-1 - last].end_ms) / last / 1000


def boards(count):
    stream = Stream(ONE_HOIST)
    for _ in range(count):
        stream.order(ONE_HOIST.recipes["board"])
    return stream


@pytest.mark.parametrize(
    ("name", "recipe", "most_s"),
    [("phillips-unger-1", "board", 550), ("phillips-unger-2", "board", 290), ("pcb-copper", "A", 340)],
)
def test_like_loads_keep_the_cyclic_pace_from_the_first(name, recipe, most_s):
    stream = Stream(read_line(name))
    for _ in range(17):
        stream.order(stream.line.recipes[recipe])
    assert stream.pace_s(last=16) <= most_s


def test_a_lone_job_starts_at_once():
    assert Stream(ONE_HOIST).order(ONE_HOIST.recipes["board"], 5000).start_ms == 5000


def test_a_cancelled_job_gives_its_slot_back():
    stream = boards(6)
    freed, stream.booked = stream.booked[3], stream.booked[:3]
    assert stream.order(ONE_HOIST.recipes["board"]).visits == freed.visits


def test_a_job_for_tomorrow_does_not_take_the_train_with_it():
    stream = boards(2)
    assert stream.order(ONE_HOIST.recipes["board"], earliest_ms=86_400_000).start_ms == 86_400_000
    assert stream.order(ONE_HOIST.recipes["board"]).start_ms == pytest.approx(2 * PERIOD_MS, abs=2000)


def test_a_near_earliest_start_takes_a_later_slot():
    stream = boards(2)
    later = stream.order(ONE_HOIST.recipes["board"], earliest_ms=2 * PERIOD_MS + 100_000)
    assert 2 * PERIOD_MS + 100_000 <= later.start_ms <= 3 * PERIOD_MS + 2000
    assert stream.in_slots == 3


def test_a_job_leaves_the_pattern_only_for_a_due_time_that_it_can_then_meet():
    steps = ONE_HOIST.recipes["board"]
    in_pattern_ms = Stream(ONE_HOIST).order(steps).end_ms
    assert Stream(ONE_HOIST).order(steps, due_ms=in_pattern_ms - 1).end_ms < in_pattern_ms
    assert Stream(ONE_HOIST).order(steps, due_ms=1).end_ms == in_pattern_ms


def test_a_study_finds_a_pattern_for_recipes_that_alternate():
    stream = Stream(read_line("pcb-copper"), study_work=250)
    for recipe in "ABC" * 12:
        stream.order(stream.line.recipes[recipe])
    assert len(stream.slots.mix) == 3
    assert stream.pace_s(last=15) <= 375


def test_a_pattern_is_found_anew_when_a_tank_is_out():
    stream = Stream(read_line("pcb-copper"))
    steps = stream.line.recipes["A"]
    tank = stream.order(steps).visits[5].station
    stream.line = replace(
        stream.line, stations=tuple(replace(s, free=()) if s.id == tank else s for s in stream.line.stations)
    )
    for _ in range(30):
        assert tank not in {visit.station for visit in stream.order(steps).visits}
    assert stream.pace_s(last=10) <= 350


def test_slots_are_sound_on_random_lines():
    in_slots = 0
    for seed in range(12):
        stream = Stream(random_railed_line(seed))
        steps = random_jobs(stream.line, seed, 1)[0].steps
        if not plan_jobs(stream.line, [Job("alone", steps)], budget=Budget(work=0)).unplaced:
            for _ in range(6):
                stream.order(steps)
        in_slots += stream.in_slots
    assert in_slots > 10
