"""Real brokers for tests and benchmarks, each on a free loopback port.

The kind is Mosquitto in a container where an engine answers, else a local `mosquitto`, else the embedded
broker. TEST_BROKER=container|mosquitto|embedded chooses one.
"""

import functools
import getpass
import os
import shutil
import socket
import subprocess
import tempfile
from contextlib import ExitStack
from pathlib import Path

from adapters.mqtt.access import broker_access
from adapters.mqtt.connection import Connection
from adapters.mqtt.embedded import LOOPBACK, embedded_broker, free_port
from tests.support.waiting import wait_until

IMAGE = "eclipse-mosquitto:2.0.22"
MOSQUITTO = shutil.which("mosquitto", path=f"{os.environ.get('PATH', '')}:/usr/sbin:/usr/local/sbin")
_TUNING = "set_tcp_nodelay true\nmax_queued_messages 100000\n"


class Broker:
    """`stop` is abrupt, and loses every session and retained message. `start` uses the same port again."""

    is_mosquitto = True

    def __init__(self):
        self.port = free_port()
        self.url = f"mqtt://{LOOPBACK}:{self.port}"
        self.access = broker_access(self.url)
        self.folder = Path(tempfile.mkdtemp(prefix="hoistline-broker-"))
        self._running = ExitStack()

    def stop(self):
        self._running.close()

    def restart(self):
        self.stop()
        self.start()

    def close(self):
        self.stop()
        shutil.rmtree(self.folder)

    def __enter__(self):
        return self.start()

    def __exit__(self, *_):
        self.close()


class LocalMosquitto(Broker):
    description = "a local mosquitto"

    def __init__(self, extra_config=""):
        super().__init__()
        self.config = f"listener {self.port} {LOOPBACK}\nallow_anonymous true\n{_TUNING}{extra_config}"
        self.log_path = self.folder / "mosquitto.log"

    def start(self):
        path = self.folder / "mosquitto.conf"
        # As root, Mosquitto would switch to a user who cannot read the test's files.
        path.write_text(f"user {getpass.getuser()}\n{self.config}\n")
        with self.log_path.open("ab") as log:
            self.process = subprocess.Popen([MOSQUITTO, "-c", path], stdout=log, stderr=log)
        self._running.callback(self.process.wait)
        self._running.callback(self.process.kill)
        wait_until(self._listens, "mosquitto to listen")
        return self

    def _listens(self):
        assert self.process.poll() is None, self.log_path.read_text()
        with socket.socket() as probe:
            return probe.connect_ex((LOOPBACK, self.port)) == 0


class ContainerMosquitto(Broker):
    description = f"{IMAGE} through testcontainers"

    def start(self):
        from testcontainers.core.container import DockerContainer

        path = self.folder / "mosquitto.conf"
        path.write_text(f"listener 1883\nallow_anonymous true\nlog_dest stdout\n{_TUNING}")
        # MosquittoContainer would take a new port on all interfaces at each start.
        container = DockerContainer(IMAGE).with_volume_mapping(path, "/mosquitto/config/mosquitto.conf")
        container.with_bind_ports(1883, (LOOPBACK, self.port)).start()
        self._running.callback(container.stop)
        Connection(self.access).start().wait_connected(60).close()
        return self


class EmbeddedBroker(Broker):
    description = "the embedded broker"
    is_mosquitto = False

    def start(self):
        assert self._running.enter_context(embedded_broker(self.port)) == self.url
        return self


KINDS = {"container": ContainerMosquitto, "mosquitto": LocalMosquitto, "embedded": EmbeddedBroker}


@functools.cache
def broker_kind():
    if chosen := os.environ.get("TEST_BROKER"):
        if chosen not in KINDS:
            raise ValueError(f"TEST_BROKER must be one of {', '.join(KINDS)}, not {chosen!r}")
        return chosen
    if _engine_answers():
        return "container"
    return "mosquitto" if MOSQUITTO else "embedded"


def new_broker():
    """A broker of the best kind at hand, not yet started. Use it in a `with`."""
    return KINDS[broker_kind()]()


def _engine_answers():
    from docker.errors import DockerException
    from testcontainers.core.docker_client import DockerClient

    try:
        return DockerClient(timeout=5).client.ping()
    except (DockerException, OSError):
        return False
