import json
import threading

import pytest

from adapters.files.lines import read_line
from adapters.mqtt.connection import Received
from adapters.service.line_file import LineFile
from adapters.service.order_queue import OrderQueue
from controller.model.input.fields import MAX_MESSAGE_BYTES
from controller.supervision.interface import OrderReceived
from tests.support.waiting import wait_until


def order(number, **more):
    jobs = [{"job_id": f"J{number}", "steps": [{"process": "solution-1"}]}]
    return Received(
        "orders", json.dumps({**more, "order_id": f"O{number}", "jobs": jobs}).encode(), mid=number
    )


@pytest.fixture
def may_parse():
    return threading.Event()


@pytest.fixture
def orders(may_parse, kernels):
    queue = OrderQueue(
        LineFile(read_line("chang-zhang-1")), lambda: may_parse.wait() and 0, lambda: None, max_messages=5
    )
    yield queue
    may_parse.set()
    queue.close()


def test_past_its_limit_orders_are_rejected_by_id_and_keep_their_place(orders, may_parse):
    for number in range(9):
        orders.put("order", order(number))
    may_parse.set()
    arrivals = [wait_until(orders.take) for _ in range(9)]
    assert [arrival.message.mid for arrival in arrivals] == list(range(9))
    assert all(isinstance(arrival.input, OrderReceived) for arrival in arrivals[:5])
    reply = arrivals[-1].input.reply
    assert (reply.order_id, reply.status) == ("O8", "rejected")
    assert "the intake queue is full" in reply.reason
    orders.put("order", order(8))
    assert isinstance(wait_until(orders.take).input, OrderReceived)


def test_an_oversize_order_is_rejected_by_id_and_not_kept(orders):
    orders.put("order", order(1, description="x" * MAX_MESSAGE_BYTES))
    arrival = wait_until(orders.take)
    assert (arrival.input.reply.order_id, arrival.message.payload) == ("O1", b"")
    assert "1 MiB" in arrival.input.reply.reason


def test_clearing_a_retained_order_is_only_acknowledged(orders):
    orders.put("order", Received("orders", b"", mid=7))
    arrival = wait_until(orders.take)
    assert (arrival.input, arrival.message.mid) == (None, 7)


def test_the_name_in_a_requests_topic_replaces_the_one_in_its_body(orders):
    request = Received("requests", b'{"request_id": "R1", "action": "pause", "by": "claimed"}')
    for user in (None, "jörg@plant", "", "x" * 201):
        orders.put("request", request, user)
    plain, vouched, *unnamed = (wait_until(orders.take).input for _ in range(4))
    assert (plain.request.by, vouched.request.by) == ("claimed", "jörg@plant")
    assert all("no user name" in refusal.reply.reason for refusal in unnamed)


def test_a_failure_in_reading_costs_only_that_message(orders, may_parse, monkeypatch):
    monkeypatch.setattr("controller.supervision.inputs.parse.read_request", lambda *_: 1 / 0)
    may_parse.set()
    orders.put("request", Received("requests", b'{"request_id": "R1"}'))
    orders.put("order", order(2))
    assert wait_until(orders.take).input.reply.request_id == "R1"
    assert wait_until(orders.take).input.order_id == "O2"
