"""Records a journal of today's format from a real run, for test_released_formats.py.

Run `python -m tests.journal.record_journal` once for each new format. A released format's files never change.
"""

import sqlite3
import tempfile
from contextlib import closing
from pathlib import Path

from adapters.journal import layout
from adapters.journal.backup import back_up
from tests.support.brokers import new_broker
from tests.support.programs import Programs
from tests.support.running_line import RunningLine

FOLDER = Path(__file__).parent / f"format-{layout.FORMAT_VERSION}"


def run_to_the_middle(line):
    """One job done, one held, two under way with a command open, and a tank disabled."""
    line.start()
    line.mes.wait_for(f"jobs/{line.order()}", state="completed")
    job = {"job_id": "later", "recipe": "plain", "earliest_start_s": 86_400}
    line.mes.publish("orders", {"order_id": "later", "jobs": [job]})
    line.mes.wait_for("replies", order_id="later")
    line.mes.publish("requests", {"request_id": "R1", "action": "hold", "job_id": "later"})
    line.mes.publish("requests", {"request_id": "R2", "action": "disable", "equipment": "B"})
    line.mes.wait_for("replies", request_id="R2")
    first, _ = line.order(), line.order()
    line.mes.wait_for(f"jobs/{first}", location="C")
    line.controller.kill()


def dump(path):
    with closing(sqlite3.connect(path)) as db:
        db.execute("DELETE FROM log WHERE number NOT IN (SELECT max(number) FROM log GROUP BY kind)")
        names = ("application_id", "user_version")
        pragmas = [f"PRAGMA {name} = {db.execute(f'PRAGMA {name}').fetchone()[0]};" for name in names]
        return "\n".join([*pragmas, *db.iterdump(), ""])


def main():
    with (
        tempfile.TemporaryDirectory() as scratch,
        new_broker() as broker,
        Programs(scratch) as programs,
        RunningLine(programs, broker, time_scale=25, lead_s=1, time_limit_s=0.1) as line,
    ):
        run_to_the_middle(line)
        back_up(line.state_dir, Path(scratch, "copy"))
        FOLDER.mkdir(exist_ok=True)
        (FOLDER / "journal.sql").write_text(dump(Path(scratch, "copy", layout.FILE_NAME)))
        (FOLDER / "line.toml").write_text(line.line.read_text().lstrip())


if __name__ == "__main__":
    main()
