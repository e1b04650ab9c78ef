"""No order is lost and no move is made twice, whatever dies."""

from random import Random

import pytest

from tests.support.listener import Listener
from tests.support.waiting import wait_until

pytestmark = pytest.mark.usefixtures("mosquitto")


def test_killing_the_controller_loses_no_order_and_repeats_no_move(new_line):
    line = new_line().start()
    assert len(list(line.endure(line.kill_controller, 3, Random(1)))) == 3
    summary = line.finish()
    assert line.faults_in(summary) == []
    assert summary["transfers"] == 4 * len(line.orders)
    epochs = [message["epoch"] for message in line.mes.bodies("controller", state="online")]
    assert epochs == sorted(epochs) and len(set(epochs)) == 4
    assert len(line.mes.bodies("controller", state="offline")) == 3


def test_broker_restarts_lose_no_order_and_the_retained_topics_come_back(new_line, broker):
    line = new_line().start()
    assert len(list(line.endure(line.restart_broker, 3, Random(2)))) == 3
    line.resend_until_answered()
    assert line.faults_in(line.finish()) == []
    line.restart_broker()
    expected = {"controller", "overview", "paths", "roster", *(f"jobs/{name}" for name in line.orders)}
    with Listener(broker.access, "small") as latecomer:
        wait_until(lambda: expected <= {heard.topic for heard in latecomer.heard}, "the retained topics")
    assert not [heard for heard in latecomer.heard if heard.retained and heard.topic not in expected]


def test_orders_through_a_late_broker_a_stop_and_a_restart(new_line, broker):
    line = new_line(time_scale=1)
    line.mes.publish("orders", {"order_id": "x"})
    broker.stop()
    line.start_controller(wait=False).wait_for_output("nothing listens there")
    broker.start()
    line.controller.wait_for_output('"event": "online"')
    first = line.order()
    reply = line.mes.wait_for("replies", order_id=first)
    assert (reply["status"], reply["promised_end_ms"]) == ("accepted", None)
    assert "waits" in reply["reason"]

    assert line.controller.stop() == 0
    line.mes.wait_for("controller", state="offline")
    second = line.order()
    line.mes.publish("orders", line.orders[first])
    line.mes.connection.flush()
    line.start_controller()
    assert line.mes.wait_for("replies", order_id=second)["status"] == "accepted"
    assert line.mes.wait_for("replies", count=2, order_id=first) == reply
    assert line.controller.logged("online")[0]["backlog_jobs"] in (1, 2)
    assert {job["job_id"] for job in line.mes.bodies("jobs/+")} == {first, second}


def test_a_reply_that_was_journalled_but_not_sent_comes_after_the_restart(new_line, tmp_path):
    patch = f"""
import os, pathlib, sys
sys.path.insert(0, "")
from adapters.service.outbox import Outbox
post, once = Outbox.post, pathlib.Path({str(tmp_path / "died")!r})
def die_at_the_first_reply(outbox, letter):
    if letter.key and not once.exists():
        once.touch()
        os._exit(9)
    post(outbox, letter)
Outbox.post = die_at_the_first_reply
"""
    line = new_line(patch=patch)
    line.start_controller()
    name = line.order()
    assert line.controller.wait() == 9
    assert line.mes.bodies("replies") == []
    line.start_controller()
    assert line.mes.wait_for("replies", order_id=name)["status"] == "accepted"
