"""The shipped Mosquitto configuration and ACL, on a real Mosquitto."""

import json
from contextlib import ExitStack, closing
from dataclasses import replace

import pytest

from adapters.files.lines import read_line
from adapters.mqtt.access import broker_access
from adapters.mqtt.connection import Connection
from adapters.mqtt.topics import Topics
from adapters.service.access_check import Findings, check_access
from controller.model.messages.plant import ControllerMessage
from controller.model.mistakes import InputError
from tests.support.listener import Listener
from tests.support.programs import run_hoistline
from tests.support.secured_broker import ROLES, TOOLS_AT_HAND, SecuredMosquitto, make_credentials, password_of
from tests.support.waiting import wait_until

pytestmark = pytest.mark.skipif(not TOOLS_AT_HAND, reason="needs mosquitto, mosquitto_passwd and openssl")

LINE = "chang-zhang-1"
PREFIX = f"hoistline/v1/{LINE}"
CONTROLLER_RULE = "topic readwrite hoistline/v1/+/#\n"


@pytest.fixture(scope="module")
def credentials(tmp_path_factory):
    folder = tmp_path_factory.mktemp("credentials")
    make_credentials(folder)
    return folder


@pytest.fixture(scope="module")
def secured(credentials):
    with SecuredMosquitto(credentials) as broker:
        yield broker


def with_controller_rules(*rules):
    return lambda acl: acl.replace(CONTROLLER_RULE, "".join(f"topic {rule}\n" for rule in rules))


def findings_under(credentials, *rules):
    offline = ControllerMessage(state="offline", epoch=1, instance="a", time_ms=1)
    with SecuredMosquitto(credentials, with_controller_rules(*rules)) as broker:
        return check_access(broker.access_as("controller"), Topics(read_line(LINE)), [offline], 1)


def test_each_role_can_publish_only_its_own_topics(secured):
    equipment = ("hoists/H1", "tanks/T1a")
    commands = {f"{name}/commands" for name in equipment}
    from_gateways = {f"{name}/{channel}" for name in equipment for channel in ("status", "reports")}
    everything = (
        commands
        | from_gateways
        | {"orders", "requests", "replies", "jobs/J", "events", "controller"}
        | {f"requests/{role}" for role in ROLES}
    )
    with ExitStack() as stack:
        clients = {role: stack.enter_context(Listener(secured.access_as(role), "roles")) for role in ROLES}
        for role, client in clients.items():
            for topic in everything:
                client.publish(topic, {"by": role})
            assert client.connection.flush(60)
        clients["controller"].publish("controller", {"last": True})
        for client in clients.values():
            client.wait_for("controller", last=True)

    def written_by(role):
        return {heard.topic for heard in clients["operator"].heard if heard.body.get("by") == role}

    assert written_by("controller") == everything
    assert written_by("mes") == {"orders", "requests"}
    assert written_by("gateway") == from_gateways
    assert written_by("operator") == set()
    assert written_by("shift-lead") == {"orders", "requests/shift-lead"}
    assert {heard.topic for heard in clients["gateway"].heard} == commands | {"controller"}


def test_each_failure_to_connect_is_named(secured, credentials):
    def by_certificate(name):
        files = (
            {"cert_file": credentials / f"{name}.crt", "key_file": credentials / f"{name}.key"}
            if name
            else {}
        )
        return broker_access(secured.certificate_url, ca_file=credentials / "ca.crt", **files)

    good = secured.access_as("mes")
    expected = [
        (replace(good, password="wrong"), "refused the login: not authorized"),
        (replace(good, username=None, password=None), "refused the login: not authorized"),
        (replace(good, tls=None), "write mqtts://"),
        (broker_access(secured.url, ca_file=credentials / "stranger.crt"), "certificate is not trusted"),
        (replace(good, host="localhost"), "Hostname mismatch"),
        (by_certificate(None), "check --cert-file"),
        (by_certificate("stranger"), "check --cert-file"),
    ]
    for access, cause in expected:
        with closing(Connection(access).start()) as connection:
            assert cause in wait_until(lambda: connection.failure)
    with Connection(by_certificate("controller")) as connection:
        assert connection.connected


def test_tls_to_a_plain_port_is_named(mosquitto, credentials):
    access = broker_access(mosquitto.url.replace("mqtt:", "mqtts:"), ca_file=credentials / "ca.crt")
    with closing(Connection(access).start()) as connection:
        assert "is this its TLS port" in wait_until(lambda: connection.failure)


def test_a_key_of_another_certificate_is_refused_before_connecting(secured, credentials):
    with pytest.raises(InputError, match="key_file: the key does not belong"):
        broker_access(secured.url, cert_file=credentials / "controller.crt", key_file=credentials / "ca.key")


def test_the_access_check_names_each_missing_right(credentials):
    rules = [
        "readwrite hoistline/v1/+/#",
        "deny hoistline/v1/+/hoists/+/commands",
        "deny hoistline/v1/+/replies",
    ]
    assert findings_under(credentials, *rules).blocked == (
        f"write {PREFIX}/hoists/+/commands",
        f"write {PREFIX}/replies",
    )
    rules = ["write hoistline/v1/+/#", "read hoistline/v1/+/+", "read hoistline/v1/+/+/+/status"]
    assert findings_under(credentials, *rules) == Findings(
        blocked=(f"read {PREFIX}/hoists/+/reports", f"read {PREFIX}/tanks/+/reports"), deaf_to_users=True
    )


def test_an_acl_that_grants_only_what_is_needed_is_not_called_blocking(credentials):
    writes = ("controller", "replies", "events", "jobs/+", "+/+/commands")
    reads = ("controller", "orders", "requests", "+/+/status", "+/+/reports")
    rules = [f"write {PREFIX}/{topic}" for topic in writes] + [f"read {PREFIX}/{topic}" for topic in reads]
    findings = findings_under(credentials, *rules)
    assert findings.blocked == ()
    assert f"read {PREFIX}/orders" in findings.unproven


def test_on_a_broker_without_mqtt_5_the_probes_are_judged_by_their_echo(monkeypatch, credentials):
    def only_3_1_1(access, *arguments, mqtt5, **options):
        return Connection(replace(access, password="refused") if mqtt5 else access, *arguments, **options)

    monkeypatch.setattr("adapters.service.access_check.Connection", only_3_1_1)
    monkeypatch.setattr("adapters.service.access_check._PATIENCE_S", 1.5)
    findings = findings_under(credentials, "readwrite hoistline/v1/+/#", "deny hoistline/v1/+/events")
    assert findings == Findings(unproven=(f"write {PREFIX}/events",))


def test_a_line_runs_with_certificates_and_passwords_and_logs_no_secret(secured, credentials, programs):
    tls = ["--ca-file", credentials / "ca.crt", "--cert-file", credentials / "controller.crt"]
    with Listener(secured.access_as("operator"), LINE) as operator:
        controller = programs.start(
            *(
                "run",
                LINE,
                "--broker",
                secured.certificate_url,
                *tls,
                "--key-file",
                credentials / "controller.key",
            ),
            *("--state-dir", programs.folder / "state", "--time-scale", 10, "--log-level", "debug"),
            env={
                "HOISTLINE_LEAD_S": 2,
                "HOISTLINE_USERNAME": "controller",
                "HOISTLINE_PASSWORD": password_of("controller"),
            },
        ).wait_for_output('"event": "online"')
        probes = [heard for heard in operator.heard if heard.topic.endswith("/commands")]
        programs.start("simulate", LINE, *secured.flags_for("gateway"))
        submitted = run_hoistline("submit", LINE, LINE, "--json", *secured.flags_for("mes"))
        assert json.loads(submitted.stdout)["status"] == "accepted"
        operator.wait_for("jobs/J1", state="completed")
        assert [reply["status"] for reply in operator.bodies("replies")] == ["accepted"] * 2
        again = run_hoistline("submit", LINE, LINE, "--json", *secured.flags_for("mes"))
        assert (again.stdout, submitted.stderr) == (submitted.stdout, "")
        assert "accepted before, so nothing new will run" in again.stderr
        asked = run_hoistline("request", LINE, "pause", "--by", "the boss", *secured.flags_for("shift-lead"))
        assert asked.returncode == 0 and operator.wait_for("requests/shift-lead", action="pause")
        refused = run_hoistline("request", LINE, "resume", *secured.flags_for("operator"))
        assert (
            refused.returncode == 3
            and f"not let this login write {PREFIX}/requests/operator" in refused.stderr
        )
    assert [probe.body["expires_ms"] for probe in probes] == [0, 0]
    assert not {probe.body["equipment"] for probe in probes} & {
        *read_line(LINE).station,
        *read_line(LINE).hoist,
    }
    assert not controller.logged("acl_unproven")
    assert "s3cret" not in controller.output


def test_a_controller_that_may_not_command_refuses_to_start(credentials, programs):
    rules = with_controller_rules("readwrite hoistline/v1/+/#", "deny hoistline/v1/+/+/+/commands")
    with SecuredMosquitto(credentials, rules) as broker:
        controller = programs.controller(LINE, broker, *broker.flags_for("controller"), wait=False)
        assert controller.wait() == 2
    assert f"write {PREFIX}/hoists/+/commands" in controller.logged("stopped")[0]["cause"]
    assert not controller.logged("online")


def test_a_blocked_heartbeat_is_found_with_the_access_check_off(secured, programs):
    controller = programs.controller(
        "chang-zhang-2", secured, *secured.flags_for("mes"), wait=False, check_access=False
    )
    assert controller.wait() == 2
    assert "ACL blocks the controller" in controller.logged("stopped")[0]["cause"]


def test_a_refused_login_is_logged_without_the_password(secured, credentials, programs):
    flags = ("--ca-file", credentials / "ca.crt", "--username", "controller")
    controller = programs.controller(LINE, secured, *flags, wait=False, password="wr0ng")
    controller.wait_for_output("refused the login: not authorized")
    assert controller.stop() == 0
    assert "wr0ng" not in controller.output
