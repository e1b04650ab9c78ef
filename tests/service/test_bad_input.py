"""Whatever arrives, the controller answers and goes on."""

import json
from collections import Counter

import pytest
from hypothesis import Phase, given, settings
from hypothesis import strategies as st

from controller.model.input.fields import MAX_MESSAGE_BYTES
from tests.support.running_line import one_job_order
from tests.support.waiting import wait_until

SOON_MS = 1_800_000_000_000
STATUS = {"state": "fault", "time_ms": SOON_MS, "position_m": 3.0, "unavailable": [{"from_ms": SOON_MS}]}
REPORT = {"command_id": "1-1", "state": "failed", "time_ms": SOON_MS, "position_m": 3.0}
VALID = {
    "orders": {
        "order_id": "F",
        "due_s": 5,
        "jobs": [{"job_id": "F", "steps": [{"process": "etch", "min_s": 1}]}],
    },
    "requests": {"request_id": "F", "action": "disable", "equipment": "H1", "position_m": 1.0},
    "hoists/H1/status": STATUS,
    "tanks/A/status": STATUS,
    "hoists/H1/reports": REPORT,
    "tanks/A/reports": REPORT,
    "tanks/nowhere/reports": REPORT,
    "controller": {"state": "online", "epoch": 2**32, "instance": "x", "time_ms": SOON_MS},
}
# No field of any message takes one of these.
MISFITS = st.sampled_from([float("nan"), float("inf"), -1e300, 10**400, [[]], {"": None}, "\ud800"])


def places_in(value, place=()):
    if isinstance(value, dict | list):
        for key, item in value.items() if isinstance(value, dict) else enumerate(value):
            yield (*place, key)
            yield from places_in(item, (*place, key))


@st.composite
def invalid_messages(draw):
    topic = draw(st.sampled_from(sorted(VALID)))
    text = json.dumps(VALID[topic])
    how = draw(st.sampled_from(["bytes", "cut", "bad byte", "nested", "misfit", "misfit", "misfit"]))
    cut = draw(st.integers(1, len(text) - 1))
    if how == "bytes":
        return topic, draw(st.binary(min_size=1))
    if how == "cut":
        return topic, text[:cut].encode()
    if how == "bad byte":
        return topic, text[:cut].encode() + b"\xff" + text[cut:].encode()
    if how == "nested":
        return topic, b'{"a":' * 1000 * cut + b"1" + b"}" * 1000 * cut
    message = holder = json.loads(text)
    *path, last = draw(st.sampled_from(list(places_in(message))))
    for key in path:
        holder = holder[key]
    holder[last] = draw(MISFITS)
    return topic, json.dumps(message).encode()


def test_no_invalid_message_changes_the_plan_but_a_status_until_the_next_good_one(new_line):
    line = new_line(time_scale=1, lead_s=2).start()
    later = one_job_order("later") | {"earliest_start_s": 3600}
    line.mes.publish("orders", later)
    planned = line.mes.wait_for("jobs/later", state="scheduled")
    sent, statuses = Counter(), []

    @settings(derandomize=True, max_examples=600, deadline=None, database=None, phases=[Phase.generate])
    @given(invalid_messages())
    def send(message):
        if message[0].endswith("/status"):
            statuses.append(message)
        else:
            line.mes.publish(*message)
        sent[message[0]] += 1

    send()
    assert sent.keys() == VALID.keys()
    line.mes.publish("orders", one_job_order("last") | {"earliest_start_s": 7200})
    line.mes.wait_for("replies", order_id="last", status="accepted")
    assert len(line.mes.bodies("replies", status="rejected")) == sent["orders"] + sent["requests"]
    assert line.mes.bodies("jobs/later")[-1] == planned
    assert {job["job_id"] for job in line.mes.bodies("jobs/+")} == {"later", "last"}
    assert line.all_usable() and not line.mes.bodies("+/+/commands")

    for message in statuses:
        line.mes.publish(*message)
    line.mes.wait_for("jobs/later", state="waiting")
    wait_until(lambda: line.mes.bodies("jobs/later")[-1]["state"] == "scheduled", "the next good statuses")
    assert not line.mes.bodies("+/+/commands")
    assert not line.controller.logged("outranked")
    assert line.controller.stop() == 0


def test_each_bad_order_is_rejected_with_its_field_and_cause(new_line):
    def with_step(name, **step):
        return {"order_id": name, "jobs": [{"job_id": name, "steps": [{"process": "etch", **step}]}]}

    line = new_line(max_backlog_jobs=2)
    line.mes.publish("orders", one_job_order("retained"), retain=True)
    line.start_controller()
    used = line.order()
    cases = [
        (one_job_order("recipe", "plane"), "jobs[0].recipe", "did you mean 'plain'"),
        (with_step("window", min_s=9, max_s=1), "jobs[0].steps[0]", "above max_s"),
        (with_step("process", process="gold"), "jobs[0].steps[0].process", "no tank"),
        (with_step("nan", min_s=float("nan")), "jobs[0].steps[0].min_s", "finite"),
        (one_job_order(used) | {"order_id": "job-id"}, "jobs[0].job_id", "already used"),
        (one_job_order("other") | {"order_id": used}, "order_id", "other content"),
        (
            {"order_id": "many", "jobs": [{"job_id": "m", "recipe": "plain", "quantity": 2}]},
            "jobs",
            "backlog",
        ),
        (one_job_order("large") | {"description": "x" * MAX_MESSAGE_BYTES}, None, "1 MiB"),
    ]
    for order, field, cause in cases:
        line.mes.publish("orders", order)
        reply = line.mes.wait_for("replies", order_id=order["order_id"], status="rejected")
        assert reply["field"] == field and cause in reply["reason"]
    assert "retain" in line.mes.wait_for("replies", order_id="retained", status="rejected")["reason"]
    assert line.mes.wait_for("replies", order_id=used, status="accepted")


@pytest.mark.usefixtures("mosquitto")
def test_a_burst_of_5000_orders_gets_5000_replies(new_line):
    line = new_line(time_scale=1, lead_s=2, topics=("replies", "overview")).start()
    for _ in range(5000):
        line.order()
    wait_until(lambda: len(line.mes.heard) > 5000 and not line.unanswered(), "every reply", timeout_s=200)
    assert Counter(reply["status"] for reply in line.mes.bodies("replies")) == {"accepted": 5000}
