"""Logs go to standard error: JSON lines, or aligned text on a terminal."""

import logging
import os
import queue
import sys
import threading
from collections.abc import Iterator
from contextlib import contextmanager, suppress

import structlog
from structlog.typing import EventDict, FilteringBoundLogger, Processor, WrappedLogger

log: FilteringBoundLogger = structlog.get_logger()

_WAITING_LINES = 20_000
_LAST_WORDS_S = 2.0


class _Writer:
    """Writes on a thread of its own, since a stalled reader or a full disk must not hold up commands."""

    def __init__(self) -> None:
        self._lines: queue.SimpleQueue[str | None] = queue.SimpleQueue()
        self._dropped = 0
        self._thread = threading.Thread(target=self._write, name="log", daemon=True)
        self._thread.start()

    def note_dropped(self, _logger: WrappedLogger, _level: str, record: EventDict) -> EventDict:
        if self._lines.qsize() >= _WAITING_LINES:
            self._dropped += 1
            raise structlog.DropEvent
        if self._dropped:
            record["lines_dropped_before"], self._dropped = self._dropped, 0
        return record

    def info(self, line: str) -> None:
        self._lines.put(line)

    debug = warning = error = critical = info

    def close(self) -> None:
        self._lines.put(None)
        self._thread.join(_LAST_WORDS_S)

    def _write(self) -> None:
        while (line := self._lines.get()) is not None:
            data = f"{line}\n".encode(errors="backslashreplace")
            with suppress(OSError):  # Past sys.stderr, whose lock a blocked write would hold at exit.
                while data:
                    data = data[os.write(2, data) :]


@contextmanager
def logging_to_stderr(level: str, line_id: str) -> Iterator[None]:
    writer = _Writer()

    def name_the_line(_logger: WrappedLogger, _level: str, record: EventDict) -> EventDict:
        return {"event": record.pop("event"), "line": line_id, **record}

    # repr_native_str keeps escape codes in a message's text away from the terminal.
    render: Processor = (
        structlog.dev.ConsoleRenderer(repr_native_str=True, exception_formatter=structlog.dev.plain_traceback)
        if sys.stderr.isatty()
        else structlog.processors.JSONRenderer()
    )
    structlog.configure(
        processors=[
            writer.note_dropped,
            name_the_line,
            structlog.processors.add_log_level,
            structlog.processors.TimeStamper(fmt="iso"),
            structlog.processors.format_exc_info,
            render,
        ],
        wrapper_class=structlog.make_filtering_bound_logger(logging.getLevelNamesMapping()[level.upper()]),
        logger_factory=lambda: writer,
    )
    try:
        yield
    finally:
        structlog.reset_defaults()
        writer.close()
