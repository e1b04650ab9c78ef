import socket

import pytest

from adapters.mqtt.access import broker_access
from adapters.mqtt.connection import Connection, Will
from adapters.mqtt.embedded import LOOPBACK, free_port
from adapters.mqtt.failures import BrokerUnreachable
from tests.support.brokers import new_broker
from tests.support.waiting import wait_until

TOPIC = "hoistline/v1/line/orders"


def test_it_connects_once_the_broker_is_up_and_names_the_cause_until_then(broker):
    broker.stop()
    causes = []
    connection = Connection(broker.access, on_disconnect=causes.append).start()
    wait_until(lambda: causes)
    with pytest.raises(BrokerUnreachable, match=f"{broker.url}: nothing listens there"):
        connection.wait_connected(0.3)
    assert len(causes) == 1
    broker.start()
    assert connection.wait_connected(30).connected
    connection.close()


def test_it_fails_over_past_a_dead_address_and_one_that_never_answers(broker):
    with new_broker() as spare, socket.create_server((LOOPBACK, 0)) as mute:
        dead_url, mute_url = (f"mqtt://{LOOPBACK}:{port}" for port in (free_port(), mute.getsockname()[1]))
        with Connection(broker_access([dead_url, broker.url, mute_url, spare.url])) as connection:
            assert connection.url == broker.url
            broker.stop()
            wait_until(lambda: connection.url == spare.url and connection.connected)
            spare.stop()
            wait_until(lambda: f"{dead_url}: nothing listens there" in str(connection.unreachable()))


def test_nothing_published_during_an_outage_leaves_after_it(broker):
    heard = []
    with Connection(broker.access, [TOPIC], heard.append) as connection:
        broker.stop()
        connection.publish(TOPIC, b"as the link dies", retain=True)
        wait_until(lambda: not connection.connected)
        assert not connection.publish(TOPIC, b"stale", retain=True)
        broker.start()
        connection.wait_connected(30).publish(TOPIC, b"fresh")
        wait_until(lambda: heard)
    assert [message.payload for message in heard] == [b"fresh"]


def test_a_failing_callback_is_reported_and_the_connection_recovers(broker, listen):
    causes, ups = [], []
    will = Will("hoistline/v1/line/controller", b'{"state":"offline"}')
    listener = listen("line")
    with Connection(
        broker.access,
        [TOPIC],
        lambda message: 1 / 0,
        on_connect=lambda: ups.append(True),
        on_disconnect=causes.append,
        will=lambda: will,
    ):
        listener.publish("orders", b"x")
        wait_until(lambda: len(ups) == 2)
        listener.wait_for("controller", state="offline")
    assert "ZeroDivisionError" in causes[0]


def test_an_unacknowledged_message_comes_again(mosquitto, listen):
    def session(heard):
        return Connection(
            mosquitto.access, [TOPIC], heard.append, client_id="same", persistent=True, manual_ack=True
        )

    first, second = [], []
    listener = listen("line")
    with session(first) as connection:
        listener.publish("orders", b"one")
        listener.publish("orders", b"two")
        wait_until(lambda: len(first) == 2)
        connection.acknowledge(first[0])
    with session(second):
        wait_until(lambda: second)
    assert [message.payload for message in second] == [b"two"]


def test_large_and_many_messages_arrive_whole_and_in_order(broker):
    heard, delivered = [], []
    payloads = [b"x" * 3_000_000, *(b"%d" % number for number in range(500))]
    with Connection(broker.access, [TOPIC], heard.append) as connection:
        for payload in payloads:
            assert connection.publish(TOPIC, payload, on_delivered=lambda: delivered.append(True))
        assert connection.flush(60)
        wait_until(lambda: len(heard) == len(delivered) == len(payloads))
    assert [message.payload for message in heard] == payloads
