import shutil
import sqlite3
from types import SimpleNamespace

import pytest

from adapters.journal import CommitFailed, Journal
from adapters.journal.reserve import MEBIBYTE, Reserve
from controller.supervision.interface import Publish, Remember, Store
from tests.support.records import event


def limit_growth(journal, pages):
    """SQLite treats its page limit as it does a full disk."""
    journal._db.execute(f"PRAGMA max_page_count = {pages}")


def test_a_failed_commit_loses_nothing_and_is_written_once_when_retried(tmp_path):
    with Journal(tmp_path, "line") as journal:
        assert journal.space_shortage() == ""
        limit_growth(journal, 1)
        order = Remember("order", "O1", "digest", None)
        journal.apply([Store("a", "1"), order, *(Publish(event(n)) for n in range(500))], 0)
        for _ in range(2):
            with pytest.raises(CommitFailed, match="disk is full"):
                journal.commit()
        assert not (tmp_path / "reserve").exists()
        assert (journal.stored(), journal.recall("order", "O1")) == ({}, order)
        journal.apply([Store("b", "2")], 0)
        limit_growth(journal, 10**6)
        journal.commit()
        assert journal.stored() == {"a": "1", "b": "2"}
        assert journal._db.execute("SELECT count(*) FROM log").fetchone() == (500,)


def test_a_commit_that_needs_the_reserve_gets_it_at_once(tmp_path, monkeypatch):
    with Journal(tmp_path, "line") as journal:
        write_batch = journal._write_batch

        def write_on_a_full_disk():
            limit_growth(journal, 1 if (tmp_path / "reserve").exists() else 10**6)
            write_batch()

        monkeypatch.setattr(journal, "_write_batch", write_on_a_full_disk)
        journal.apply([Store("a", "x" * 100_000)], 0)
        with pytest.raises(sqlite3.OperationalError, match="full"):
            write_on_a_full_disk()
        journal.commit()
        assert (journal.pending, (tmp_path / "reserve").exists()) == (0, False)


def test_space_stays_low_until_there_is_room_to_spare(tmp_path, monkeypatch):
    reserve = Reserve(tmp_path, MEBIBYTE)

    def shortage_with(free_mebibytes):
        monkeypatch.setattr(shutil, "disk_usage", lambda _: SimpleNamespace(free=free_mebibytes * MEBIBYTE))
        return reserve.shortage()

    assert shortage_with(2) == ""
    assert (tmp_path / "reserve").stat().st_size == MEBIBYTE
    assert shortage_with(1) == ""
    assert "has only 0 MiB free" in shortage_with(0)
    assert "has only 1 MiB free" in shortage_with(1)
    assert (reserve.give_up(), reserve.give_up()) == (True, False)
    assert "has only 2 MiB free" in shortage_with(2)
    assert not (tmp_path / "reserve").exists()
    assert shortage_with(3) == ""
    assert (tmp_path / "reserve").exists()
