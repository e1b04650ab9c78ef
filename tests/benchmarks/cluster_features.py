"""What a three-node cluster really does with retained messages, wills, sessions and our topics.

RabbitMQ runs as shipped, retaining nothing. Take `retained_message_store` out of its file to see its own way.
"""

import argparse
import time
from contextlib import ExitStack, closing

from adapters.mqtt.connection import Connection, Will
from controller.model.input.fields import MAX_MESSAGE_BYTES
from tests.support.clusters import CLUSTERS

PATIENCE_S = 10


def comes(condition, within_s=PATIENCE_S):
    deadline_s = time.monotonic() + within_s
    while not condition() and time.monotonic() < deadline_s:
        time.sleep(0.02)
    return bool(condition())


class Survey:
    def __init__(self, cluster, stack):
        self.cluster, self._stack = cluster, stack

    def client(self, node, *topics, **options):
        """A connection, with what it has `heard`."""
        heard = []
        connection = Connection(self.cluster.node(node), topics, heard.append, **options)
        connection.heard = heard
        self._stack.enter_context(closing(connection.start()))
        comes(lambda: connection.connected, 3 * PATIENCE_S)
        return connection

    def publish(self, node, topic, *payloads, retain=False):
        with closing(self.client(node)) as client:
            return all(client.publish(topic, payload, retain) for payload in payloads) and client.flush(60)

    def replayed(self, node, topic):
        time.sleep(0.5)
        client = self.client(node, topic)
        return comes(lambda: any(message.retained for message in client.heard), 2)

    def session(self, node, name, **options):
        return self.client(node, f"{name}/+", client_id=name, persistent=True, **options)

    def findings(self):
        self.publish(0, "kept/a", b"1", retain=True)
        yield "A retained message, on the node that took it", self.replayed(0, "kept/a")
        yield "... on another node", self.replayed(1, "kept/a")
        yield "... through a wildcard", self.replayed(0, "kept/+")
        for name, payload in (
            ("a.b", b"1"),
            ("a:b", b"1"),
            ("a b", b"1"),
            ("large", b"x" * MAX_MESSAGE_BYTES),
        ):
            listener = self.client(1, "ids/+")
            taken = self.publish(0, f"ids/{name}", payload)
            whole = comes(lambda: [m for m in listener.heard if m.topic == f"ids/{name}"], 2)  # noqa: B023
            yield (
                f"The topic level `{name}` arrives as sent" if len(payload) == 1 else "A message of 1 MiB",
                whole if taken else "no: the broker hangs up",
            )

        watcher = self.client(1, "wills/+")
        will = Will("wills/client", b"1")
        dying = Connection(self.cluster.node(0), ["die"], lambda message: 1 / 0, will=lambda: will)
        self._stack.enter_context(dying)  # An exception in its callback drops the socket.
        self.publish(0, "die", b"1")
        yield "A will, when its client dies", comes(lambda: watcher.heard)

        self.session(0, "moving").close()
        self.publish(2, "moving/x", *[b"1"] * 1500)
        moved = self.session(1, "moving")
        yield "A session moves to another node with 1,500 queued", comes(lambda: len(moved.heard) >= 1500, 30)
        moved.close()

        self.client(0, will=lambda: Will("wills/node", b"1"))
        self.session(0, "orphan").close()
        self.session(0, "mixed", unqueued=["status/+"]).close()
        self.publish(0, "orphan/before", b"1")
        self.cluster.signal(0)
        killed_s = time.monotonic()
        resumed = self.session(1, "orphan")
        yield (
            "Its node is killed: a session resumes elsewhere",
            resumed.connected and f"after {time.monotonic() - killed_s:.1f} s",
        )
        yield "... with what was queued", comes(lambda: resumed.heard)
        self.publish(2, "orphan/after", b"1")
        yield (
            "... and hears what is new",
            comes(lambda: any(m.topic == "orphan/after" for m in resumed.heard)),
        )
        yield (
            "... its clients' wills are sent",
            comes(lambda: any(m.topic == "wills/node" for m in watcher.heard), 3),
        )
        yield "... its retained messages are kept", self.replayed(1, "kept/a")
        yield (
            "... a session with a QoS 0 subscription resumes",
            self.session(1, "mixed", unqueued=["status/+"]).connected,
        )


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("broker", choices=CLUSTERS)
    with CLUSTERS[parser.parse_args().broker]() as cluster, ExitStack() as stack:
        print("| Case | Seen |\n|---|---|")
        for case, seen in Survey(cluster, stack).findings():
            print(f"| {case} | {seen if isinstance(seen, str) else 'yes' if seen else 'no'} |", flush=True)


if __name__ == "__main__":
    main()
