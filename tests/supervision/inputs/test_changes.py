"""What operators change while the line runs: a soak's time, a load's step, the recipes."""

import json
from dataclasses import replace

import pytest

from controller.model.messages.plant import Reply
from controller.model.mistakes import Mistake
from controller.supervision.inputs.parse import read_request
from tests.support.rig import LINE, Rig, line_with

RECIPE = ["dock", "clean", "rinse", "etch", "final-rinse", "exit"]


def _rig_with_a_load_in(*stations):
    rig = Rig()
    rig.order("J1")
    rig.wait_until_in("J1", *stations)
    return rig


def _carry_by_hand(rig, station, **fields):
    """The simulated operator's own request is replaced by the test's."""
    rig.injector._tell = lambda request: None
    rig.strike("move-load", job_id="J1", target=station)
    return rig.request("moved", job_id="J1", equipment=station, by="ana", **fields)


def _processes(rig):
    return [step.process for step in rig.job("J1").steps if not step.detour]


def test_time_is_added_to_a_soak_that_is_under_way():
    rig = _rig_with_a_load_in("ETCH1", "ETCH2")
    reply = rig.request("adjust", job_id="J1", step=3, min_s=400, max_s=450, by="ana", reason="thin")
    assert reply.reason == "J1 soaks 400 to 450 s in step 4 (etch), was 200 to 260 s"
    assert rig.commands("treat")[-1].min_ms == 400_000
    rig.restart(down_s=1)
    rig.finish()
    job = rig.job("J1")
    assert 400_000 <= job.steps[3].leave_ms - job.steps[3].enter_ms <= 450_000
    assert (job.deviations, [(c.by, c.text, c.reason) for c in job.changes]) == (
        (),
        [("ana", reply.reason, "thin")],
    )


def test_a_request_that_cannot_be_carried_out_is_refused_with_its_reason():
    rig = _rig_with_a_load_in("ETCH1", "ETCH2")
    rig.run_for(100)
    before = rig.job("J1")
    for action, fields, reason in (
        ("adjust", {"step": 1, "min_s": 70}, "already left"),
        ("adjust", {"step": 3, "min_s": 300}, "above the longest"),
        ("adjust", {"step": 3, "min_s": 10, "max_s": 50}, "already soaked"),
        ("adjust", {"step": 6, "min_s": 10}, "no step"),
        ("moved", {"equipment": "CLEAN", "step": 2}, "needs 'rinse'"),
        ("moved", {"equipment": "CLEAN", "since_ms": rig.now_ms + 60_000}, "future"),
        ("moved", {"equipment": "CLEAN", "since_ms": rig.now_ms - 150_000}, "elsewhere"),
        ("done", {}, "not on a signal"),
        ("unloaded", {}, "not unloaded"),
        ("loaded", {}, "not waiting to be loaded"),
    ):
        reply = rig.request(action, job_id="J1", **fields)
        assert reply.status == "rejected" and reason in reply.reason
    assert rig.job("J1") == before


@pytest.mark.parametrize("step", [{}, {"step": 1}], ids=["plain from the tank", "named"])
def test_a_load_sent_back_goes_on_from_that_step_with_every_rinse(step):
    rig = _rig_with_a_load_in("RINSE1")
    rig.run_for(20)
    assert "goes on from step 2" in _carry_by_hand(rig, "CLEAN", **step).reason
    rig.wait_until_in("J1", "RINSE1")
    rig.run_for(20)
    _carry_by_hand(rig, "CLEAN", **step)
    rig.finish()
    assert _processes(rig) == [*RECIPE[:3], *RECIPE[1:3], *RECIPE[1:]]
    reworks = [d for d in rig.job("J1").deviations if d.kind == "rework"]
    assert [(d.step, d.cause) for d in reworks] == [(3, "ana sent moved"), (5, "ana sent moved")]


def test_where_the_step_is_unclear_the_load_waits_for_it():
    rig = _rig_with_a_load_in("CLEAN")
    reason = _carry_by_hand(rig, "ETCH2").reason
    assert "unclear" in reason and reason.endswith("send moved again with step 4")
    since_ms = rig.job("J1").steps[-1].enter_ms
    rig.run_for(100)
    assert (rig.job("J1").location, rig.alarms["step_unclear:J1"].level) == ("ETCH2", "critical")
    assert (
        rig.request("moved", job_id="J1", equipment="ETCH2", step=4).status == "accepted"
    )  # Behind the wait.
    rig.finish()
    assert [(step.process, step.enter_ms) for step in rig.job("J1").steps][2] == ("etch", since_ms)
    assert _processes(rig) == [*RECIPE[:2], *RECIPE[3:]]


@pytest.mark.parametrize("safe", [True, False])
def test_off_its_recipe_a_load_goes_on_only_from_a_safe_station(safe):
    line = line_with(ETCH2={"process": "spare", "safe": safe})
    twin = replace(line.station["ETCH2"], id="SPARE", safe=False, position_mm={"main": 9000})
    rig = Rig(replace(line, stations=(*line.stations, twin)))
    rig.order("J1")
    rig.wait_until_in("J1", "CLEAN")
    reason = _carry_by_hand(rig, "ETCH2").reason
    rig.run_for(900)
    assert (rig.job("J1").state == "completed", "no step there" in reason) == (safe, not safe)


def test_a_load_found_in_the_line_is_adopted_with_the_time_that_it_has_soaked():
    rig = Rig()
    rig.request("pause")
    rig.order("J1")
    rig.plant.hall.floor.put_in("ETCH2", "J1")
    since_ms = rig.now_ms - 150_000
    assert rig.request("moved", job_id="J1", equipment="ETCH2", since_ms=since_ms).status == "accepted"
    rig.finish()
    etch = rig.job("J1").steps[0]
    assert (_processes(rig), etch.enter_ms) == (RECIPE[3:], since_ms)
    assert 200_000 <= etch.leave_ms - since_ms <= 260_000


def _reload(rig, reread):
    body = json.dumps({"request_id": f"reload-{len(rig.all(Reply))}", "action": "reload"}).encode()
    return rig._reply_to(replace(read_request(body), reread=reread))


def test_a_reload_leaves_accepted_jobs_their_revision_and_names_them():
    rig = _rig_with_a_load_in("CLEAN")
    rig.order("J2")
    reply = _reload(rig, line_with({3: {"min_ms": 210_000}}))
    assert reply.old_recipe_jobs == ("J2",) and "J2" in reply.reason
    rig.scenario.__dict__["line"] = rig.host.supervisor.line
    rig.order("J3")
    jobs = [rig.job(job_id) for job_id in ("J1", "J2", "J3")]
    assert [job.steps[3].min_ms for job in jobs] == [200_000, 200_000, 210_000]
    assert jobs[0].recipe_revision == jobs[1].recipe_revision != jobs[2].recipe_revision


@pytest.mark.parametrize(
    ("reread", "reason"),
    [
        ((Mistake(("recipes",), "a typing error"),), "a typing error"),
        (line_with({3: {"min_ms": 210_000}}, CLEAN={"safe": True}), "also changes CLEAN"),
        (line_with({3: {"stations": ("EXIT",)}}), "etch"),
        (None, "no line file"),
    ],
)
def test_a_bad_file_changes_nothing(reread, reason):
    rig = Rig()
    reply = _reload(rig, reread)
    assert reply.status == "rejected" and reason in reply.reason
    assert rig.host.supervisor.line.recipes == LINE.recipes


@pytest.mark.parametrize("rush", [False, True])
def test_a_raised_priority_passes_unstarted_jobs_only_where_the_settings_allow(rush):
    rig = Rig(rush=rush)
    rig.order(*(f"J{number}" for number in range(1, 7)))
    before = {f"J{number}": rig.job(f"J{number}").end_ms for number in range(1, 7)}
    last = max(before, key=before.get)
    reply = rig.request("adjust", job_id=last, priority=5)
    slips = {id: rig.job(id).end_ms - end_ms for id, end_ms in before.items() if rig.job(id).end_ms != end_ms}
    assert (slips.pop(last, 0) < 0) == rush == bool(slips)
    assert {moved.job_id: moved.slip_ms for moved in reply.moved_jobs} == slips
    assert all(job_id in reply.reason for job_id in slips)


def test_a_rush_job_takes_the_first_free_turn_of_a_pattern():
    rig = Rig(rush=True)
    ends_ms = [rig.order(f"J{number}").promised_end_ms for number in range(8)]
    reply = rig.order("urgent", priority=5)
    assert reply.promised_end_ms <= ends_ms[2] and len(reply.moved_jobs) >= 6


def test_a_rush_moves_no_promise_past_the_bound():
    rig = Rig(rush=True, max_slip_ms=1000)
    rig.order(*(f"J{number}" for number in range(1, 7)))
    assert all(moved.slip_ms <= 1000 for moved in rig.order("urgent", priority=5).moved_jobs)


def test_a_job_names_the_maintenance_that_it_waits_for():
    rig = Rig()
    rig.request("maintenance", equipment="RINSE1", from_ms=rig.now_ms, until_ms=rig.now_ms + 7_200_000)
    rig.order("J1")
    assert rig.job("J1").waiting_for == "the end of the maintenance of RINSE1"
