"""Fetches the jobs that the controller's roster lists and the board lacks.

A broker cuts short the retained messages that it replays for a wildcard: the embedded one at 100, Mosquitto
at about its `max_queued_messages`. Asked for a few topics by name, it gives them all.
"""

import threading
import time
from contextlib import closing

from adapters.dashboard.board import Board
from adapters.mqtt.access import BrokerAccess
from adapters.mqtt.connection import Connection, Received

_AT_A_TIME = 90
_PATIENCE_S = 1.0
_RETRY_S = 15.0


class JobFetcher:
    def __init__(self, board: Board, access: BrokerAccess) -> None:
        self._board, self._access = board, access
        self._asked_s: dict[str, float] = {}

    def fetch_some(self) -> bool:
        """Returns whether there was anything to ask for."""
        missing, now_s = self._board.missing_jobs(), time.monotonic()
        self._asked_s = {id: s for id, s in self._asked_s.items() if id in missing and now_s - s < _RETRY_S}
        batch = sorted(missing - self._asked_s.keys())[:_AT_A_TIME]
        if not batch:
            return False
        self._asked_s |= dict.fromkeys(batch, now_s)
        awaited, done = set(map(self._board.topics.job, batch)), threading.Event()

        def hear(message: Received) -> None:
            self._board.fill_in(message)
            awaited.discard(message.topic)
            if not awaited:
                done.set()

        with closing(Connection(self._access, sorted(awaited), hear).start()):
            done.wait(_PATIENCE_S)
        return True
