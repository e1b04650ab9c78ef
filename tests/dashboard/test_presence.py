from dataclasses import dataclass

import pytest

from adapters.dashboard.presence import BusLink, ControllerPresence
from adapters.mqtt.topics import encode
from tests.support.records import NOON_MS
from tests.support.scenes import heartbeat


@dataclass
class Bench:
    passed_s: float = 0.0

    def __post_init__(self):
        self.presence = ControllerPresence(lambda: self.passed_s, lambda: NOON_MS / 1000 + self.passed_s)
        self.presence.connected()

    def hear(self, time_ms=NOON_MS, retained=False, **changes):
        self.presence.hear_controller(encode(heartbeat(time_ms, **changes)), retained)

    def state_at(self, passed_s):
        self.passed_s = passed_s
        return self.presence.link().state


@pytest.fixture
def bench():
    return Bench()


def test_a_broker_with_no_controller_is_named_after_a_grace(bench):
    assert [bench.state_at(1), bench.state_at(4)] == ["connecting", "no_controller"]


def test_three_missed_heartbeats_mean_silence(bench):
    bench.hear()
    assert [bench.state_at(6.9), bench.state_at(7.1)] == ["online", "silent"]
    assert bench.presence.link().since_ms == NOON_MS


def test_a_will_shows_at_once_unless_it_is_an_earlier_controllers(bench):
    bench.hear(epoch=2)
    bench.hear(epoch=1, state="offline")
    assert bench.state_at(0) == "online"
    bench.hear(epoch=2, state="offline")
    assert bench.state_at(0) == "offline"


def test_an_old_retained_online_is_never_believed(bench):
    bench.hear(NOON_MS - 3_600_000, retained=True)
    assert [bench.state_at(0), bench.state_at(4)] == ["connecting", "silent"]
    assert bench.presence.now_ms() == NOON_MS + 4000


def test_an_outage_keeps_its_start_and_takes_the_latest_cause(bench):
    bench.hear()
    bench.presence.disconnected("lost")
    bench.passed_s = 5
    bench.presence.disconnected("refused")
    assert bench.presence.link() == BusLink("no_broker", NOON_MS, "refused")


def test_a_controller_must_speak_again_after_an_outage(bench):
    bench.hear()
    bench.presence.disconnected("lost")
    bench.presence.connected()
    assert [bench.state_at(0), bench.state_at(4)] == ["connecting", "silent"]


def test_the_clock_follows_fast_time(bench):
    bench.hear(time_scale=50, time_origin_ms=NOON_MS)
    bench.passed_s = 2
    assert bench.presence.now_ms() == NOON_MS + 100_000


def test_the_controllers_clock_wins_over_a_wrong_one_here(bench):
    bench.hear(NOON_MS - 600_000)
    assert bench.presence.now_ms() == NOON_MS - 600_000


def test_a_delayed_heartbeat_does_not_set_the_clock_back(bench):
    bench.hear()
    bench.passed_s = 6
    bench.hear(NOON_MS + 2000)
    assert bench.presence.now_ms() == NOON_MS + 6000
