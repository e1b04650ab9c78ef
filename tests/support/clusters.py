"""Three-node clusters of real brokers. Every listener is on loopback, also those between the nodes."""

import os
import shutil
import signal
import subprocess
import tempfile
from contextlib import closing, suppress
from pathlib import Path

from adapters.mqtt.access import broker_access
from adapters.mqtt.connection import Connection
from adapters.mqtt.embedded import LOOPBACK, free_port
from tests.support.programs import PROJECT
from tests.support.waiting import wait_until

NODES = range(3)


def _free_ports():
    ports = set()
    while len(ports) < len(NODES):
        ports.add(free_port())
    return list(ports)


class Cluster:
    """It has a Broker's `url` and `access`, which name all nodes."""

    program = ""

    def __init__(self):
        self.path = shutil.which(self.program, path=f"{os.environ['PATH']}:/usr/sbin")
        if not self.path:
            raise SystemExit(f"{self.program} is not on the PATH")
        self.folder = Path(tempfile.mkdtemp(prefix="hoistline-cluster-"))
        self.ports, self.peer_ports = _free_ports(), _free_ports()
        self.url = self.url_from(0)
        self.access = broker_access(self.url)
        self._processes = {}

    def url_from(self, first):
        return ",".join(f"mqtt://{LOOPBACK}:{self.ports[(first + n) % len(NODES)]}" for n in NODES)

    def node(self, number):
        return self.access.nodes[number]

    def signal(self, name, number=signal.SIGKILL):
        with suppress(ProcessLookupError):
            os.killpg(self._processes[name].pid, number)
        if number == signal.SIGKILL:
            self._processes.pop(name).wait()

    def wait_for(self, number):
        with closing(Connection(self.node(number), ["ready"]).start()) as connection:
            wait_until(
                lambda: connection.connected, lambda: (self.folder / f"{number}.log").read_text()[-3000:], 240
            )

    def _spawn(self, name, command, env):
        with (self.folder / f"{name}.log").open("ab") as log:
            options = {"stdin": subprocess.DEVNULL, "stdout": log, "stderr": log, "start_new_session": True}
            env = os.environ | {key: str(value) for key, value in env.items()}
            self._processes[name] = subprocess.Popen(command, env=env, cwd=self.folder, **options)

    def __enter__(self):
        try:
            for number in NODES:
                self.start(number)
            for number in NODES:
                self.wait_for(number)
        except BaseException:
            self.__exit__()
            raise
        return self

    def __exit__(self, *_):
        for name in list(self._processes):
            self.signal(name)
        shutil.rmtree(self.folder)


class NatsCluster(Cluster):
    program = "nats-server"

    def start(self, number):
        routes = ", ".join(f'"nats://{LOOPBACK}:{port}"' for port in self.peer_ports)
        (path := self.folder / f"{number}.conf").write_text(f"""
server_name: node{number}
listen: "{LOOPBACK}:-1"
max_payload: 4MB
jetstream {{ store_dir: "{self.folder}/{number}" }}
cluster {{ name: hoistline, listen: "{LOOPBACK}:{self.peer_ports[number]}", routes: [{routes}] }}
mqtt {{ listen: "{LOOPBACK}:{self.ports[number]}", stream_replicas: 3 }}
""")
        self._spawn(number, [self.path, "--config", path], {})


class RabbitCluster(Cluster):
    """It runs the shipped script and configuration, with a port mapper of its own."""

    program = "rabbitmq-server"

    def __init__(self):
        super().__init__()
        self._mapper_port = free_port()

    def start(self, number):
        if "epmd" not in self._processes:
            self._spawn("epmd", ["epmd", "-address", LOOPBACK, "-port", str(self._mapper_port)], {})
        env = {
            "ERL_EPMD_PORT": self._mapper_port,
            "MQTT_PORT": self.ports[number],
            "RABBITMQ_DIST_PORT": self.peer_ports[number],
        }
        script = PROJECT / "deploy" / "rabbitmq" / "trial-node.sh"
        self._spawn(number, ["sh", script, str(number + 1), self.folder], env)


CLUSTERS = {"nats": NatsCluster, "rabbitmq": RabbitCluster}
