"""The routes that take input, on a Mosquitto with the shipped logins and ACL."""

import json
import ssl
from contextlib import closing
from http.client import HTTPSConnection
from types import SimpleNamespace
from urllib.parse import urlsplit

import pytest

from adapters.cli.broker_options import BrokerOptions
from adapters.cli.commands.dashboard import operators_access
from adapters.dashboard import acting
from adapters.dashboard.server import check_passwords_are_guarded, serve_dashboard
from adapters.dashboard.sessions import SignIn, check_login
from adapters.files.lines import read_line
from controller.model.mistakes import InputError
from tests.support.listener import Listener
from tests.support.scenes import answering_controller, heartbeat
from tests.support.secured_broker import TOOLS_AT_HAND, SecuredMosquitto, make_credentials, password_of
from tests.support.waiting import PATIENCE_S, wait_until

pytestmark = pytest.mark.skipif(not TOOLS_AT_HAND, reason="needs mosquitto, mosquitto_passwd and openssl")

LINE = read_line("pcb-copper")
PAUSE = {"request_id": "R1", "action": "pause"}


@pytest.fixture(scope="module")
def plant(tmp_path_factory):
    make_credentials(folder := tmp_path_factory.mktemp("credentials"))
    with SecuredMosquitto(folder) as broker:
        watcher, tls = broker.access_as("operator"), (folder / "broker.crt", folder / "broker.key")
        with (
            answering_controller(broker.access_as("controller"), LINE) as heard,
            serve_dashboard(LINE, watcher, port=0, sign_in=SignIn(watcher), tls=tls) as url,
        ):
            plant = SimpleNamespace(broker=broker, folder=folder, heard=heard, url=url)
            plant.lead = signed_in(plant, "shift-lead")
            wait_until(lambda: post(plant, "/requests", PAUSE, plant.lead)[0] == 200, "the controller")
            yield plant


@pytest.fixture(autouse=True)
def nothing_heard_yet(plant):
    plant.heard.clear()


def post(plant, path, body, headers=()):
    trust = ssl.create_default_context(cafile=plant.folder / "ca.crt")
    with closing(HTTPSConnection(urlsplit(plant.url).netloc, timeout=PATIENCE_S, context=trust)) as link:
        payload = body if isinstance(body, bytes) else json.dumps(body)
        link.request("POST", path, payload, {"Content-Type": "application/json", **dict(headers)})
        response = link.getresponse()
        return response.status, json.loads(response.read())


def signed_in(plant, name):
    return {"X-Sign-In": post(plant, "/sign-in", {"name": name, "password": password_of(name)})[1]["token"]}


def test_a_request_goes_out_on_the_topic_of_the_login_whatever_name_it_claims(plant):
    request = {"request_id": "R2", "action": "hold", "job_id": "WO 12", "by": "someone else"}
    status, reply = post(plant, "/requests", request, plant.lead)
    assert (status, reply["status"], reply["reason"]) == (200, "accepted", "so be it")
    assert plant.heard == [("requests/shift-lead", request | {"job_id": "WO_12.:20", "by": "shift-lead"})]


def test_an_order_names_who_gave_it(plant):
    order = {"order_id": "O1", "jobs": [{"job_id": "J1", "recipe": "A"}]}
    assert post(plant, "/orders", order, plant.lead)[1]["order_id"] == "O1"
    assert plant.heard[0][1]["jobs"][0]["description"] == "Ordered at the screen by shift-lead."


def test_a_login_that_may_only_watch_is_told_why(plant):
    status, answer = post(plant, "/requests", PAUSE, signed_in(plant, "operator"))
    assert (status, plant.heard) == (403, [])
    assert "only watch" in answer["error"] and "requests/operator" in answer["error"]


def test_without_mqtt_5_silence_is_never_taken_for_success(plant, monkeypatch):
    from adapters.mqtt import asking

    connection = asking.Connection
    monkeypatch.setattr(asking, "Connection", lambda *a, **k: connection(*a, **k | {"mqtt5": False}))
    monkeypatch.setattr(acting, "REPLY_PATIENCE_S", 3)
    status, answer = post(plant, "/requests", PAUSE, signed_in(plant, "operator"))
    assert (status, plant.heard) == (504, [])
    assert "ACL" in answer["error"]


def test_a_wrong_password_is_refused_and_a_sign_out_ends_the_token(plant):
    assert post(plant, "/sign-in", {"name": "mes", "password": "wrong"})[0] == 401
    token = signed_in(plant, "shift-lead")
    assert post(plant, "/sign-out", {}, token) == (200, {})
    assert (post(plant, "/requests", PAUSE, token)[0], plant.heard) == (401, [])


@pytest.mark.parametrize(
    ("headers", "body", "status"),
    [
        ({"X-Sign-In": ""}, PAUSE, 401),
        ({"Sec-Fetch-Site": "cross-site"}, PAUSE, 403),
        ({"Sec-Fetch-Site": "same-site"}, PAUSE, 403),
        ({"Origin": "https://elsewhere.example"}, PAUSE, 403),
        ({"Origin": "null"}, PAUSE, 403),
        ({"Content-Type": "text/plain"}, PAUSE, 415),
        ({}, b" " * 40_000, 413),
        ({}, b"[" * 30_000, 400),
        ({}, b'\xff{"action":', 400),
        ({}, [], 400),
        ({}, {**PAUSE, "action": "explode"}, 400),
        ({}, {**PAUSE, "action": "hold", "job_id": "a\nb"}, 400),
    ],
    ids=lambda value: str(value)[:30],
)
def test_what_is_foreign_or_malformed_never_reaches_the_broker(plant, headers, body, status):
    assert (post(plant, "/requests", body, plant.lead | headers)[0], plant.heard) == (status, [])


def test_nothing_is_left_at_the_broker_for_a_controller_that_is_away(plant):
    with Listener(plant.broker.access_as("controller"), LINE.id, ()) as bus:
        for state, status in (("offline", 503), ("online", 200)):
            bus.publish("controller", heartbeat(state=state, heartbeat_s=60), retain=True)
            wait_until(lambda due=status: post(plant, "/requests", PAUSE, plant.lead)[0] == due, state)


def test_the_dashboards_own_certificate_signs_nobody_in(plant):
    files = {"cert_file": plant.folder / "controller.crt", "key_file": plant.folder / "controller.key"}
    bus = BrokerOptions([plant.broker.certificate_url], ca_file=plant.folder / "ca.crt", **files)
    assert check_login(bus.access()) == ""
    assert check_login(operators_access(bus, None)) != ""
    assert operators_access(bus, plant.broker.url).url == plant.broker.url


def test_actions_beyond_loopback_need_tls_or_the_word_that_a_proxy_adds_it():
    with pytest.raises(InputError, match="in the clear"):
        check_passwords_are_guarded(on_loopback=False, has_tls=False, plain_http=False)
    check_passwords_are_guarded(on_loopback=False, has_tls=False, plain_http=True)


@pytest.mark.parametrize(("key", "cause"), [("ca.key", "with its own key"), ("none.key", "No such file")])
def test_a_certificate_that_cannot_be_served_is_named_at_the_start(plant, key, cause):
    tls = (plant.folder / "broker.crt", plant.folder / key)
    with (
        pytest.raises(InputError, match=cause),
        serve_dashboard(LINE, plant.broker.access_as("operator"), 0, tls=tls),
    ):
        pass
