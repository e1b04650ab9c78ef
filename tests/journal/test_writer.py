import json
import os
import signal
import sqlite3
import subprocess
import sys
from contextlib import closing
from pathlib import Path

import pytest

from adapters.journal import CommitFailed, Journal, JournalError
from controller.model.messages.equipment import Report
from controller.model.messages.plant import Overview, PathsMessage, Reply
from controller.supervision.interface import ClearJob, Measure, Publish, Remember, Store
from tests.support.records import NOON_MS, event, job_record, travel

ACCEPTED = Reply(order_id="O1", status="accepted", promised_end_ms=NOON_MS)


def rows(directory, query):
    with closing(sqlite3.connect(directory / "journal.sqlite3")) as db:
        return db.execute(query).fetchall()


def test_a_commit_survives_a_restart_and_the_rest_does_not(tmp_path):
    with Journal(tmp_path, "line") as journal:
        instance = journal.instance
        journal.set_meta("epoch", "7")
        journal.apply([Store("a", "1"), Store("b", "2"), Store("a", "镀铜"), Publish(job_record())], 0)
        journal.apply([Remember("order", "O1", "digest", None)], 0)
        journal.commit()
        journal.apply([Store("b", None), Remember("order", "O1", "digest", ACCEPTED)], 0)
        journal.commit()
        journal.set_meta("epoch", "8")
        journal.apply([Store("c", "3"), Publish(job_record("J2"))], 0)
    with Journal(tmp_path, "line") as journal:
        assert (journal.instance, journal.meta("epoch"), journal.meta("other")) == (instance, "7", None)
        assert journal.stored() == {"a": "镀铜"}
        assert journal.recall("order", "O1") == Remember("order", "O1", "digest", ACCEPTED)
        assert journal.recall("request", "O1") is None
        assert (journal.has_job("J1"), journal.has_job("J2")) == (True, False)


def test_each_journal_has_its_own_instance(tmp_path):
    with Journal(tmp_path / "a ?#%", "line") as one, Journal(tmp_path / "b" / "c", "line") as other:
        assert one.instance != other.instance


def test_the_archive_sees_writes_before_their_commit(tmp_path):
    with Journal(tmp_path, "line") as journal:
        waiting = Remember("order", "O1", "digest", None)
        journal.apply([waiting, Publish(job_record())], 0)
        assert (journal.recall("order", "O1"), journal.has_job("J1"), journal.pending) == (waiting, True, 2)
        journal.commit()
        assert (journal.recall("order", "O1"), journal.pending) == (waiting, 0)


def test_the_log_keeps_commands_reports_replies_and_events_in_order(tmp_path):
    overview = Overview(time_ms=0, paused=False, alarms=(), equipment=())
    with Journal(tmp_path, "line") as journal:
        journal.apply([Publish(overview), Publish(PathsMessage(time_ms=0, paths={}))], 1)
        journal.apply([ClearJob("J1"), Measure("overstay_ms", 1)], 1)
        assert journal.pending == 0
        journal.apply([Publish(ACCEPTED), Publish(travel())], 2)
        journal.record_report("H1", Report(command_id="c1", state="accepted", time_ms=3), 4)
        journal.apply([Publish(event(1))], 5)
        journal.commit()
    log = rows(tmp_path, "SELECT time_ms, kind, equipment, body FROM log ORDER BY number")
    assert [row[:3] for row in log] == [
        (2, "reply", None),
        (2, "command", "H1"),
        (4, "report", "H1"),
        (5, "event", None),
    ]
    assert json.loads(log[1][3])["to_m"] == 1


def test_a_second_controller_is_refused_and_told_who_is_there(tmp_path):
    with Journal(tmp_path, "line"):
        for _ in range(2):
            with pytest.raises(JournalError, match=f"another controller .*process {os.getpid()} on "):
                Journal(tmp_path, "line")
    Journal(tmp_path, "line").close()


def test_a_commit_that_meets_another_writer_can_be_retried(tmp_path):
    with Journal(tmp_path, "line") as journal, closing(sqlite3.connect(journal.path)) as other:
        other.execute("BEGIN IMMEDIATE")
        journal.apply([Store("a", "1")], 0)
        with pytest.raises(CommitFailed, match="locked"):
            journal.commit()
        other.rollback()
        journal.commit()
        assert journal.stored() == {"a": "1"}


ENDLESS_WRITER = """
import itertools, pathlib, sys
from adapters.journal import Journal
from controller.supervision.interface import Store
journal = Journal(pathlib.Path(sys.argv[1]), "line")
for number in itertools.count():
    journal.apply([Store(f"key{key}", str(number)) for key in range(300)], 0)
    journal.commit()
    print(number, flush=True)
"""


def test_sigkill_frees_the_lock_and_leaves_only_whole_commits(tmp_path):
    command = [sys.executable, "-c", ENDLESS_WRITER, tmp_path]
    with subprocess.Popen(command, stdout=subprocess.PIPE, cwd=Path(__file__).parents[2]) as writer:
        confirmed = [int(writer.stdout.readline()) for _ in range(20)]
        writer.send_signal(signal.SIGKILL)
        confirmed += map(int, writer.stdout.read().split())
    with Journal(tmp_path, "line") as journal:
        stored = journal.stored()
    assert len(stored) == 300
    assert set(stored.values()) in ({str(confirmed[-1])}, {str(confirmed[-1] + 1)})
