import pytest

from adapters.dashboard.sessions import OperatorSessions, ScreenRefusal, SignIn
from adapters.mqtt.access import broker_access
from adapters.mqtt.failures import LOGIN_REFUSED


class Desk:
    """Sessions on a clock that the test moves, with a broker that takes the password `right`."""

    def __init__(self):
        self.now_s, self.asked = 0, 0
        sign_in = SignIn(broker_access("mqtt://127.0.0.1:1"), idle_s=900)
        self.sessions = OperatorSessions(sign_in, self._check, lambda: self.now_s)

    def _check(self, login):
        self.asked += 1
        return {"right": "", "down": "nothing listens there"}.get(login.password, LOGIN_REFUSED)

    def status_of(self, name="anna", password="right", address="tablet"):
        try:
            self.sessions.begin(name, password, address)
        except ScreenRefusal as refusal:
            return refusal.status
        return 200


def test_a_sign_in_lasts_while_it_is_used_and_ends_when_idle():
    desk = Desk()
    token = desk.sessions.begin("anna", "right", "tablet")
    for desk.now_s in (899, 1798):
        assert desk.sessions.use(token).username == "anna"
    desk.now_s += 900
    with pytest.raises(ScreenRefusal, match="the sign-in has ended"):
        desk.sessions.use(token)


def test_five_failures_lock_a_name_for_a_minute_from_any_address_without_asking_the_broker():
    desk = Desk()
    assert [desk.status_of(password="wrong", address=str(n)) for n in range(6)] == [401] * 5 + [429]
    desk.now_s = 59
    assert (desk.status_of("ANNA"), desk.asked) == (429, 5)
    assert desk.status_of("ben") == 200
    desk.now_s = 60
    assert desk.status_of() == 200


def test_twenty_failures_lock_an_address_for_any_name():
    desk = Desk()
    assert {desk.status_of(f"name{n}", "wrong") for n in range(20)} == {401}
    assert (desk.status_of(), desk.status_of(address="wall")) == (429, 200)


def test_neither_successes_nor_a_broker_that_is_down_count_as_failures():
    desk = Desk()
    assert [desk.status_of(password=password) for password in ("right", "down") * 6] == [200, 502] * 6


@pytest.mark.parametrize("name", ["", "a/b", "+", "#", "a\nb", "a" * 201])
def test_a_name_that_is_no_topic_level_never_reaches_the_broker(name):
    desk = Desk()
    assert (desk.status_of(name), desk.asked) == (400, 0)
