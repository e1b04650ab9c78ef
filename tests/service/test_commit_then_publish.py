"""The order of commit, publish and acknowledge, with a real journal and a bus that only records."""

import math
import threading
from types import SimpleNamespace

import pytest

from adapters.files.lines import read_line
from adapters.journal import CommitFailed, Journal
from adapters.mqtt.topics import Topics
from adapters.service.clock import SteadyClock
from adapters.service.commit_then_publish import Courier
from adapters.service.gateway_clocks import GatewayClocks
from adapters.service.metrics import Metrics
from adapters.service.outbox import Outbox
from adapters.service.refresher import Refresher
from adapters.service.stall_watch import StallWatch
from controller.model.input.fields import MAX_EPOCH_MS
from controller.model.messages.equipment import Travel
from controller.model.messages.plant import Event, JobMessage, Overview, Reply
from controller.supervision.interface import ClearJob, Publish, Store

TOPICS = Topics(read_line("chang-zhang-1"))
STALL_WATCH = StallWatch(stalled_after_s=0)
REPLY = Publish(Reply(order_id="O1", status="accepted"))
EVENT = Publish(Event(number=1, time_ms=0, kind="order_accepted", text=""))
OVERVIEW = Publish(Overview(time_ms=0, paused=False, alarms=(), equipment=()))


def travel(expires_ms=MAX_EPOCH_MS):
    times = {"start_ms": 0, "end_ms": 0, "expires_ms": expires_ms}
    return Publish(Travel(command_id="c", equipment="H1", epoch=1, from_m=0, to_m=1, **times))


class Rig:
    def __init__(self, journal, refresher=None):
        self.sent, self.confirmations = [], []
        self.outbox = Outbox(TOPICS, journal.stored(), lambda: None, refresher)
        self.outbox.open()
        bus = SimpleNamespace(equipment=self, acknowledge=self.sent.append)
        clock = SteadyClock(1, None)
        helpers = (Metrics(), GatewayClocks(clock, (), 2000), STALL_WATCH)
        self.courier = Courier(journal, TOPICS, bus, self.outbox, clock, *helpers)

    def publish(self, topic, payload, retain=False, on_delivered=None):
        self.sent.append(topic.removeprefix(f"{TOPICS.prefix}/"))
        self.confirmations.append(on_delivered)
        return True

    def turn(self, *effects):
        self.courier.take(list(effects), 0)
        if self.courier.commit():
            self.courier.deliver()
        else:
            self.courier.raise_the_alarm()
        self.outbox.send(self, math.inf)
        sent, self.sent[:] = self.sent[:], []
        return [topic for topic in sent if topic != "roster"]


@pytest.fixture
def open_journal(tmp_path):
    return lambda: Journal(tmp_path, "chang-zhang-1", reserve_bytes=4096)


def test_commands_go_first_and_an_expired_one_not_at_all(open_journal):
    with open_journal() as journal:
        assert Rig(journal).turn(EVENT, travel(expires_ms=5), REPLY, travel()) == [
            "hoists/H1/commands",
            "events",
            "replies",
        ]


def test_a_reply_that_the_broker_never_confirmed_is_sent_after_a_crash(open_journal):
    with open_journal() as journal:
        Rig(journal).turn(REPLY, EVENT, ClearJob("J1"))
    with open_journal() as journal:
        rig = Rig(journal)
        assert rig.turn() == ["replies", "jobs/J1"]
        for confirm in rig.confirmations:
            confirm()
        rig.turn(EVENT)
    with open_journal() as journal:
        assert journal.stored() == {}


def test_after_an_outage_replies_and_events_are_sent_but_no_stale_state(open_journal):
    with open_journal() as journal:
        rig = Rig(journal)
        rig.turn(EVENT, OVERVIEW, REPLY)
        rig.confirmations[0]()
        rig.outbox.shut()
        assert rig.turn(OVERVIEW, EVENT) == []
        rig.outbox.open()
        assert rig.turn() == ["replies", "events"]


def test_on_a_cluster_the_present_state_is_sent_again_and_a_cleared_job_is_not(open_journal, monkeypatch):
    monkeypatch.setattr("adapters.service.refresher._ROUND_S", 0)
    fields = {"order_id": "O", "state": "running", "revision": 1, "received_ms": 0, "updated_ms": 0}
    jobs = [Publish(JobMessage(job_id=job_id, **fields)) for job_id in ("kept", "cleared")]
    with open_journal() as journal:
        rig, again = Rig(journal, Refresher()), []
        rig.turn(OVERVIEW, EVENT, *jobs, ClearJob("cleared"))
        for _ in range(4):
            while rig.confirmations:
                rig.confirmations.pop()()
            again += rig.turn()
    assert again == ["overview", "jobs/kept"] * 2


def test_what_comes_while_a_write_hangs_is_durable_before_it_is_sent(open_journal, monkeypatch):
    def stand_in():
        if not stood_in.is_set():
            rig.courier.take([Store("late", "1"), OVERVIEW], 0)
            rig.courier.raise_the_alarm()
            rig.outbox.send(rig, math.inf)
            stood_in.set()

    with open_journal() as journal:
        rig, stood_in, commit = Rig(journal), threading.Event(), journal.commit
        monkeypatch.setattr(journal, "commit", lambda: (commit(), stood_in.wait(60)))
        rig.courier.take([REPLY], 0)
        assert rig.courier.commit(stand_in)
        assert rig.sent == ["overview"] and journal.stored()["late"] == "1"


def test_while_the_journal_takes_no_writes_only_alarms_go_out(open_journal, monkeypatch):
    def refuse():
        raise CommitFailed("the disk is full")

    monkeypatch.setattr("adapters.service.commit_then_publish._RETRY_COMMIT_S", 0)
    with open_journal() as journal:
        rig = Rig(journal)
        rig.courier.acknowledge_later("the order's acknowledgement")
        with monkeypatch.context() as patch:
            patch.setattr(journal, "commit", refuse)
            assert rig.turn(travel(), REPLY, EVENT, OVERVIEW) == ["overview"]
            assert rig.courier.failure == "the disk is full"
        assert rig.turn() == ["hoists/H1/commands", "the order's acknowledgement", "replies", "events"]
        assert rig.courier.failure == ""
