import pytest

from adapters.files.lines import read_line
from adapters.mqtt.access import broker_access
from adapters.mqtt.connection import Received
from adapters.mqtt.topics import Topics, encode
from adapters.service.rival_watch import Lookout, Rank
from controller.model.messages.plant import ControllerMessage

OWN, LOWER, HIGHER = Rank(5, "own"), Rank(4, "other"), Rank(6, "other")


class Scene:
    """A lookout that is told what the broker would tell it. Its connection is never started."""

    def __init__(self):
        self.now_s = 0.0
        topics = Topics(read_line("chang-zhang-1"))
        self.lookout = Lookout(broker_access("unused.invalid"), topics, lambda: None, lambda: self.now_s)
        self.lookout.listen()

    def hear(self, rank, state="online"):
        message = ControllerMessage(state=state, time_ms=int(self.now_s * 1000), **rank._asdict())
        self.lookout.hear(Received("", encode(message)))

    def free_at(self, now_s):
        self.now_s = now_s
        return self.lookout.line_is_free(OWN)


@pytest.fixture
def scene():
    return Scene()


def test_a_restart_after_our_own_will_needs_no_wait(scene):
    scene.hear(OWN, "offline")
    assert scene.free_at(0.25)


def test_an_empty_topic_may_only_mean_that_the_broker_restarted(scene):
    assert not scene.free_at(1.5)
    assert scene.free_at(2)


@pytest.mark.parametrize("rank", [OWN, LOWER, HIGHER])
def test_a_stale_online_message_is_waited_out(scene, rank):
    scene.hear(rank)
    assert not scene.free_at(4.9)
    assert scene.free_at(5.1)
    assert (scene.lookout.rival(), scene.lookout.highest_epoch) == (None, rank.epoch)


@pytest.mark.parametrize("rank", [OWN, HIGHER])
def test_a_heartbeat_shows_a_live_controller_even_on_a_copy_of_our_journal(scene, rank):
    scene.hear(rank)
    scene.now_s = 2
    scene.hear(rank)
    assert scene.lookout.rival() == rank
    assert not scene.free_at(6)
    scene.hear(rank, "offline")
    assert scene.lookout.rival() is None


@pytest.mark.parametrize("state", ["online", "offline"])
def test_only_a_higher_epoch_outranks(scene, state):
    scene.now_s = 1
    scene.lookout.stand_as(OWN)
    scene.hear(LOWER, state)
    scene.lookout.hear(Received("", b'{"epoch": 99}'))
    assert scene.lookout.may_connect() and scene.lookout.overwritten
    scene.hear(HIGHER, state)
    assert scene.lookout.outranked and not scene.lookout.may_connect()


def test_our_own_stale_will_calls_for_a_new_heartbeat(scene):
    scene.lookout.stand_as(OWN)
    scene.hear(OWN)
    assert scene.lookout.echoed and not scene.lookout.overwritten
    scene.hear(OWN, "offline")
    assert scene.lookout.overwritten and not scene.lookout.outranked
