"""Sends the retained topics again and again, for a cluster whose nodes do not share retained messages."""

import time
from collections import OrderedDict, deque

from controller.model.messages.plant import JobMessage, Overview, PathsMessage, Roster
from controller.supervision.interface import ClearJob

Retained = JobMessage | Overview | PathsMessage | Roster
_ROUND_S = 5.0
_MOST_JOBS = 200  # Those that changed last, which takes in every load in the line.


class Refresher:
    def __init__(self) -> None:
        self._of_the_line: dict[type, Retained] = {}
        self._jobs: OrderedDict[str, JobMessage] = OrderedDict()
        self._round: deque[str] = deque()
        self._round_due_s = time.monotonic() + _ROUND_S

    def note(self, content: object) -> None:
        if isinstance(content, ClearJob):
            self._jobs.pop(content.job_id, None)
        elif isinstance(content, JobMessage):
            self._jobs[content.job_id] = content
            self._jobs.move_to_end(content.job_id)
            if len(self._jobs) > _MOST_JOBS:
                self._jobs.popitem(last=False)
        elif isinstance(content, Overview | PathsMessage | Roster):
            self._of_the_line[type(content)] = content

    def due(self) -> list[Retained]:
        """One job at a time, so that nothing new waits behind a round."""
        if self._round:
            job = self._jobs.get(self._round.popleft())
            return [job] if job else []
        if time.monotonic() < self._round_due_s:
            return []
        self._round, self._round_due_s = deque(self._jobs), time.monotonic() + _ROUND_S
        return list(self._of_the_line.values())

    @property
    def in_a_round(self) -> bool:
        return bool(self._round)
