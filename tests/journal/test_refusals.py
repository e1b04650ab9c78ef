"""A journal that cannot be trusted is refused by name, and not a byte of it changes."""

import random
import shutil
import sqlite3
from contextlib import closing

import pytest

from adapters.journal import Journal, JournalError
from adapters.journal.backup import back_up
from adapters.journal.reader import Selection, reading
from controller.supervision.interface import Publish, Remember, Store
from tests.support.records import event, job_record

STATE = {f"job/{number}": f"load {number} is in tank T{number % 7} " * 8 for number in range(40)}
PAGE_BYTES = 4096


def fill(journal):
    journal.apply([Store(key, value) for key, value in STATE.items()], 0)
    for number in range(300):
        order = Remember("order", f"O{number}", f"digest-{number}-", None)
        journal.apply([order, Publish(job_record(f"J{number}")), Publish(event(number))], number)
    journal.commit()


@pytest.fixture
def path(tmp_path):
    with Journal(tmp_path / "state", "line", reserve_bytes=PAGE_BYTES) as journal:
        fill(journal)
    return journal.path


def contents(directory):
    """The lock names its last holder and `-shm` is SQLite's scratch index. Neither holds data."""
    files = (file for file in directory.iterdir() if not file.name.endswith(("lock", "-shm")))
    return {file.name: file.read_bytes() for file in files}


def assert_refused(path, words, line_id="line"):
    before = contents(path.parent)
    with pytest.raises(JournalError, match=words):
        Journal(path.parent, line_id)
    assert contents(path.parent) == before


def wipe_page_with(path, text):
    data = bytearray(path.read_bytes())
    start = data.index(text) // PAGE_BYTES * PAGE_BYTES
    data[start : start + PAGE_BYTES] = bytes(PAGE_BYTES)
    path.write_bytes(data)


@pytest.mark.parametrize(
    ("statement", "words"),
    [
        ("PRAGMA user_version = 2", "has format 2, and this hoistline reads format 1"),
        ("PRAGMA user_version = 0", "damaged: there is no format 0"),
        ("PRAGMA application_id = 5", "not a hoistline journal"),
        ("DROP TABLE log", "damaged: its tables are not those of format 1"),
        ("ALTER TABLE jobs DROP COLUMN checksum", "damaged: its tables are not those of format 1"),
        ("DELETE FROM meta", "damaged: it does not name its line"),
        ("UPDATE state SET value = 'elsewhere' WHERE key = 'job/3'", "'job/3' fails its checksum"),
    ],
)
@pytest.mark.parametrize("crashed", [False, True])
def test_a_changed_journal(path, tmp_path, statement, words, crashed):
    with closing(sqlite3.connect(path, isolation_level=None)) as db:
        db.execute(statement)
        if crashed:
            path = shutil.copytree(path.parent, tmp_path / "crashed") / path.name
    assert path.with_name("journal.sqlite3-wal").exists() == crashed
    assert_refused(path, words)


@pytest.mark.parametrize(
    ("change", "words"),
    [
        (lambda data: b"", "damaged: the file is empty"),
        (lambda data: b"order,job\n" * 500, "damaged: file is not a database"),
        (lambda data: data[: len(data) // 2], "damaged"),
        (lambda data: data[:-100], "damaged"),
        (lambda data: data.replace(b"load 3 is in tank T3", b"load 3 is in tank T4"), "checksum"),
        (lambda data: data.replace(b"load 3 is", b"load \xff is"), "damaged"),
    ],
)
def test_a_damaged_file(path, change, words):
    path.write_bytes(change(path.read_bytes()))
    assert_refused(path, words)


def test_another_lines_journal(path):
    assert_refused(path, "belongs to the line 'line', not 'other'", "other")


def test_a_write_ahead_log_without_its_journal(path):
    path.rename(path.with_name("journal.sqlite3-wal"))
    assert_refused(path, "it is missing, though its write-ahead log is there")


def test_a_write_ahead_log_beside_an_emptied_journal(path):
    path.rename(path.with_name("journal.sqlite3-wal"))
    path.touch()
    assert_refused(path, "the file is empty")


def test_a_file_in_place_of_the_directory(path):
    with pytest.raises(JournalError, match="is a file"):
        Journal(path, "line")
    with pytest.raises(JournalError, match="Not a directory"):
        Journal(path / "below", "line")


def test_a_start_reads_no_old_history_and_damage_there_is_named_when_met(path, tmp_path):
    for text in (b"digest-150-", b'"job_id":"J150"', b'"number":150,'):
        wipe_page_with(path, text)
    with Journal(path.parent, "line") as journal:
        assert journal.stored() == STATE
        with pytest.raises(JournalError, match="damaged"):
            journal.recall("order", "O150")
        journal.apply([Publish(job_record("J150"))], 0)
        with pytest.raises(JournalError, match="damaged"):
            journal.commit()
    with pytest.raises(JournalError, match="damaged"), reading(path.parent) as reader:
        list(reader.jobs(Selection()))
    with pytest.raises(JournalError, match="damaged"):
        back_up(path.parent, tmp_path / "backup")
    assert list((tmp_path / "backup").iterdir()) == []


def test_an_altered_job_record_is_never_reported(path):
    path.write_bytes(path.read_bytes().replace(b'"max_ms":90000', b'"max_ms":99000'))
    with pytest.raises(JournalError, match="'J0' fails its checksum"), reading(path.parent) as reader:
        list(reader.jobs(Selection()))


def test_random_damage_gives_a_refusal_or_the_true_state(path):
    sound, generator, refusals = path.read_bytes(), random.Random(4), 0
    for _ in range(150):
        data = bytearray(sound)
        # The schema, the tables' roots and the live state lie in the first pages.
        data[
            generator.randrange(16) * PAGE_BYTES + generator.choice([*range(16), *range(3000, 4096, 9)])
        ] ^= 1 << generator.randrange(8)
        path.write_bytes(data)
        try:
            with Journal(path.parent, "line", reserve_bytes=PAGE_BYTES) as journal:
                assert journal.stored() == STATE
        except JournalError:
            refusals += 1
            assert path.read_bytes() == data
    assert refusals > 10
