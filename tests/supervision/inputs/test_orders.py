import json

import pytest

from controller.model.messages.plant import Event, JobMessage, Reply
from controller.supervision.inputs import parse
from controller.supervision.interface import HostTrouble
from tests.support.rig import LINE, Rig

ORDER = {"order_id": "A", "jobs": [{"job_id": "J1", "recipe": "etch"}]}


def with_steps(*steps):
    return {"order_id": "A", "jobs": [{"job_id": "J1", "steps": list(steps)}]}


def test_an_order_on_an_idle_line_starts_within_seconds_and_ends_as_promised():
    rig = Rig()
    ordered_ms = rig.now_ms
    reply = rig.order("J1")
    assert rig.job("J1").state == "scheduled"
    assert rig.job("J1").steps[0].enter_ms - ordered_ms < 4000
    rig.finish()
    assert (rig.job("J1").state, rig.job("J1").end_ms) == ("completed", reply.promised_end_ms)
    assert rig.violations == []
    kinds = [event.kind for event in rig.all(Event) if event.order_id]
    assert kinds == ["job_scheduled", "order_accepted", "job_started", "job_completed"]


def test_under_fixed_replanning_new_orders_move_no_accepted_job():
    rig = Rig()
    promised_ms = {}
    for number in range(8):
        promised_ms[f"J{number}"] = rig.order(f"J{number}").promised_end_ms
        rig.run_for(37)
    rig.finish()
    assert {job_id: rig.job(job_id).end_ms for job_id in promised_ms} == promised_ms
    assert {message.revision for message in rig.all(JobMessage)} == {1}
    assert rig.violations == []


def test_under_flexible_replanning_an_urgent_order_goes_first_and_changes_are_new_revisions():
    rig = Rig(flexible=True)
    rig.order("J1", "J2", "J3", "J4", "J5", "J6")
    reply = rig.order("URGENT", due_s=700, priority=10)
    assert reply.late_jobs == ()
    moved = [message for message in rig.all(JobMessage) if message.revision == 2]
    assert moved
    assert {message.cause for message in moved} == {"a rush job went first"}
    rig.finish()
    assert rig.job("URGENT").end_ms <= rig.job("URGENT").due_ms
    assert rig.violations == []


def test_orders_that_arrive_together_are_one_search():
    rig = Rig()
    searches = rig.host.plannings
    for number in range(3):
        body = {"order_id": f"O{number}", "jobs": [{"job_id": f"J{number}", "recipe": "etch"}]}
        rig.host.handle(parse.read_order(LINE, json.dumps(body).encode(), rig.now_ms))
    rig.run_for(2)
    assert [reply.order_id for reply in rig.all(Reply)] == ["O0", "O1", "O2"]
    assert rig.host.plannings == searches + 1


def test_quantity_earliest_start_and_lateness():
    rig = Rig()
    job = {"job_id": "J", "recipe": "etch", "quantity": 2, "earliest_start_s": 100, "due_s": 480}
    ordered_ms = rig.now_ms
    reply = rig.send_order({"order_id": "A", "jobs": [job]})
    assert [promise.job_id for promise in reply.jobs] == ["J-1", "J-2"]
    assert min(rig.job(job_id).steps[0].enter_ms for job_id in ("J-1", "J-2")) == ordered_ms + 100_000
    assert len(reply.late_jobs) == 1
    assert max(promise.late_ms for promise in reply.jobs) == reply.promised_end_ms - ordered_ms - 480_000


def test_the_same_order_gets_the_same_reply_even_after_it_is_done_and_a_restart():
    rig = Rig(keep_finished_ms=1000)
    first = rig.send_order(ORDER)
    assert rig.send_order(json.dumps(ORDER, indent=2, sort_keys=True).encode()) == first
    rig.finish()
    rig.run_for(5)
    rig.restart(down_s=1)
    assert rig.send_order(ORDER) == rig.send_order(ORDER, retained=True) == first
    assert rig.host.supervisor.backlog == 0


def test_used_ids_are_rejected():
    rig = Rig(keep_finished_ms=1000)
    rig.send_order(ORDER)
    rig.finish()
    rig.run_for(5)
    assert not any(key.startswith("job/") for key in rig.host.stored)
    other_content = rig.send_order(ORDER | {"priority": 2})
    assert (other_content.status, other_content.field) == ("rejected", "order_id")
    same_job = rig.send_order(ORDER | {"order_id": "B"})
    assert (same_job.status, same_job.field) == ("rejected", "jobs[0].job_id")


def test_a_retained_order_is_not_run():
    rig = Rig()
    reply = rig.send_order(ORDER, retained=True)
    assert reply.status == "rejected"
    assert "retain" in reply.reason
    assert rig.host.supervisor.backlog == 0


@pytest.mark.parametrize(
    ("body", "field", "cause"),
    [
        (
            {"order_id": "A", "jobs": [{"job_id": "J", "recipe": "etchh"}]},
            "jobs[0].recipe",
            "did you mean 'etch'",
        ),
        (with_steps({"process": "etch", "min_s": 9, "max_s": 3}), "jobs[0].steps[0]", "min_s (9) is above"),
        (with_steps({"process": "gold"}), "jobs[0].steps[0].process", "no tank"),
        (with_steps({"process": "dock"}, {"process": "exit"}), "jobs[0].steps[1]", "no hoist reaches"),
        (with_steps({"process": "etch", "min_s": float("nan")}), "jobs[0].steps[0].min_s", "finite"),
        (with_steps({"process": "etch", "max_s": float("inf")}), "jobs[0].steps[0].max_s", "finite"),
        (with_steps({"process": "etch", "min_s": -1}), "jobs[0].steps[0].min_s", "must be at least 0"),
        (with_steps({"process": "etch", "min_s": 1e15}), "jobs[0].steps[0].min_s", "must be at most"),
        (with_steps(*[{"process": "etch"}] * 129), "jobs[0].steps", "at most 128"),
        (ORDER | {"order_id": "a/#"}, "order_id", "an id is"),
        (ORDER | {"due_ms": 5}, "jobs[0].due", "more than a year away"),
        (ORDER | {"dew_s": 5}, "dew_s", "unknown key"),
        (b"[" * 100_000, None, "nested"),
        (b'{"a":' * 20 + b"1" + b"}" * 20, None, "nested"),
        (b" " * (1024 * 1024 + 1), None, "1 MiB"),
        (b'{"order_id": "\\ud800"}', None, "UTF-8"),
        (b'{"order_id": "A", "order_id": "B"}', None, "twice"),
        (b"[]", None, "object"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_a_bad_order_is_rejected_by_field_and_cause_and_its_id_stays_free(body, field, cause):
    rig = Rig()
    reply = rig.send_order(body)
    assert (reply.status, reply.field) == ("rejected", field)
    assert cause in reply.reason
    assert rig.send_order(ORDER).status == "accepted"


def test_the_backlog_is_bounded():
    rig = Rig(max_backlog_jobs=2)
    assert rig.order("J1", "J2").status == "accepted"
    assert "backlog" in rig.order("J3").reason


def test_a_full_disk_stops_intake_with_an_alarm():
    rig = Rig()
    rig.host.handle(HostTrouble("disk_full", "1 MB is left"))
    assert rig.send_order(ORDER).status == "rejected"
    assert rig.alarms["disk_full"].level == "critical"
    rig.host.handle(HostTrouble("disk_full", ""))
    assert rig.send_order(ORDER).status == "accepted"
    assert not rig.alarms


def test_an_order_waits_for_gateways_that_have_not_reported_and_says_so():
    rig = Rig(started=False)
    rig.drops = lambda equipment, message: equipment == "CLEAN"
    rig.start()
    reply = rig.order("J1")
    assert (reply.status, reply.promised_end_ms) == ("accepted", None)
    assert "CLEAN has not reported" in reply.reason
    assert (rig.job("J1").state, rig.commands("treat")) == ("waiting", [])
    rig.drops = lambda equipment, message: False
    rig.finish()
    assert rig.job("J1").state == "completed"
