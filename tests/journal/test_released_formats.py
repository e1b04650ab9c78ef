"""Plants keep their journals across upgrades. If this fails, the change needs a new format."""

import sqlite3
from contextlib import closing
from pathlib import Path

import pytest

from adapters.files.lines import read_line
from adapters.journal import Journal, layout
from adapters.journal.backup import back_up
from adapters.journal.reader import Selection, reading
from adapters.service.clock import CLOCK_KEY, SteadyClock
from adapters.service.outbox import KEY_PREFIX
from controller.model.messages.plant import JobMessage, Overview
from controller.supervision.inputs.parse import read_request
from controller.supervision.policy import Policy
from controller.supervision.supervisor import Supervisor

STATES = {"small-1": "completed", "later": "held", "small-2": "running"}


@pytest.mark.parametrize("version", range(1, layout.FORMAT_VERSION + 1))
def test_a_journal_from_the_middle_of_a_run_opens_whole_and_restores(version, tmp_path):
    recorded = Path(__file__).parent / f"format-{version}"
    with closing(sqlite3.connect(tmp_path / layout.FILE_NAME)) as db:
        db.executescript((recorded / "journal.sql").read_text())
    line = read_line(recorded / "line.toml")

    with Journal(tmp_path, line.id) as journal:
        assert back_up(tmp_path, tmp_path / "backup") == 4
        with reading(tmp_path) as reader:
            records = {job.job_id: job for job in reader.jobs(Selection())}
        now_ms = max(job.updated_ms for job in records.values())
        assert SteadyClock(25, journal.meta(CLOCK_KEY)).origin_ms < now_ms
        assert journal.recall("order", "small-1").reply.promised_end_ms == records["small-1"].promised_end_ms
        resent = read_request(b'{"request_id": "R1", "action": "hold", "job_id": "later"}')
        assert resent.digest == journal.recall("request", "R1").digest
        stored = {key: body for key, body in journal.stored().items() if not key.startswith(KEY_PREFIX)}
        assert {key.partition("/")[0] for key in stored} >= {"line", "job", "command", "equipment", "alarm"}
        restored = Supervisor(line, Policy(), journal, 1, stored, now_ms).retained(now_ms)

    assert {job_id: records[job_id].state for job_id in STATES} == STATES
    assert {message.job_id: message for message in restored if isinstance(message, JobMessage)} == {
        job_id: job.model_copy(update={"updated_ms": now_ms}) for job_id, job in records.items()
    }
    [overview] = [message for message in restored if isinstance(message, Overview)]
    assert "disabled:B" in [alarm.alarm_id for alarm in overview.alarms]
