import json
import subprocess
import sys

from tests.support.programs import PROJECT
from tests.support.waiting import PATIENCE_S

FLOOD = """
import sys
from adapters.service.logs import log, logging_to_stderr
with logging_to_stderr("info", "line"):
    for number in range(25_000):
        log.info("filler", text="\\x1b[2J\\n")
    print("went on", flush=True)
    sys.stdin.read()
    log.info("last")
"""


def test_a_stalled_reader_holds_nothing_up_and_learns_what_was_dropped():
    pipes = dict.fromkeys(("stdin", "stdout", "stderr"), subprocess.PIPE)
    with subprocess.Popen([sys.executable, "-c", FLOOD], cwd=PROJECT, text=True, **pipes) as process:
        assert process.stdout.readline() == "went on\n"
        records = [json.loads(process.stderr.readline()) for _ in range(20_000)]
        process.stdin.close()
        records += map(json.loads, process.stderr)
        assert process.wait(PATIENCE_S) == 0
    dropped = sum(record.get("lines_dropped_before", 0) for record in records)
    assert dropped > 0 and len(records) + dropped == 25_001
    assert records[0]["text"] == "\x1b[2J\n"
