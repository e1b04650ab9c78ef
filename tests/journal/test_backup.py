import itertools
import os
import shutil
import threading

import pytest

from adapters.journal import Journal, JournalError
from adapters.journal.backup import back_up
from adapters.journal.reader import Selection, reading
from controller.supervision.interface import Publish, Store
from tests.support.programs import run_hoistline
from tests.support.records import job_record
from tests.support.waiting import wait_until


def add_job(journal, number):
    journal.apply([Publish(job_record(f"J{number}")), Store("jobs", str(number))], 0)
    journal.commit()


def test_backups_taken_during_commits_each_restore_to_one_moment(tmp_path):
    stop, committed = threading.Event(), []

    def keep_writing():
        for number in itertools.takewhile(lambda _: not stop.is_set(), itertools.count(1)):
            add_job(journal, number)
            committed.append(number)

    with Journal(tmp_path / "live", "line") as journal:
        writer = threading.Thread(target=keep_writing)
        writer.start()
        try:
            for attempt in range(3):
                before = wait_until(lambda attempt=attempt: committed[10 * attempt :])[-1]
                jobs = back_up(tmp_path / "live", tmp_path / f"backup{attempt}")
                copy = shutil.copytree(tmp_path / f"backup{attempt}", tmp_path / f"restored{attempt}")
                with Journal(copy, "line") as restored:
                    assert jobs >= before
                    assert (restored.instance, restored.stored()) == (journal.instance, {"jobs": str(jobs)})
                    assert (restored.has_job(f"J{jobs}"), restored.has_job(f"J{jobs + 1}")) == (True, False)
        finally:
            stop.set()
            writer.join()


def test_the_command_makes_one_file_and_never_overwrites(tmp_path):
    with Journal(tmp_path / "live", "line") as journal:
        add_job(journal, 1)
    files = sorted(journal.path.parent.iterdir())
    destination = tmp_path / "backups" / "monday"
    done = run_hoistline("backup", destination, "--state-dir", tmp_path / "live")
    assert (done.returncode, done.stdout) == (0, f"Backed up and checked 1 job in {destination}\n")
    with reading(destination) as reader:
        assert list(reader.jobs(Selection())) == [job_record()]
    assert [file.name for file in destination.iterdir()] == ["journal.sqlite3"]
    assert sorted(journal.path.parent.iterdir()) == files
    for taken in (destination, tmp_path / "live", journal.path):
        with pytest.raises(JournalError, match="needs a new or empty directory"):
            back_up(tmp_path / "live", taken)


def test_a_reading_overtaken_by_a_starting_controller_says_so(tmp_path):
    Journal(tmp_path, "line").close()
    os.utime(tmp_path / "journal.sqlite3", (0, 0))
    with (
        pytest.raises(JournalError, match="a controller started"),
        reading(tmp_path),
        Journal(tmp_path, "line") as journal,
    ):
        add_job(journal, 1)
