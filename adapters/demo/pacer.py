"""Tells whether the controller is behind with its commands, so that the demo's clock can wait for it."""

import time
from collections.abc import Mapping
from itertools import pairwise

from controller.model.messages.equipment import Transfer
from controller.model.messages.plant import JobMessage

_LONGEST_WAIT_S = 5.0  # For one transfer. The controller may itself be waiting for the clock.


class Pacer:
    def __init__(self, lead_ms: int) -> None:
        self._notice_ms = lead_ms * 7 // 8
        # By job, source and target: the real time until which that transfer's command is waited for.
        self._waits_s: dict[tuple[str, str, str], float] = {}

    def see_command(self, transfer: Transfer) -> None:
        self._waits_s[transfer.job_id, transfer.source, transfer.target] = 0

    def is_behind(self, jobs: Mapping[str, JobMessage], now_ms: int) -> bool:
        now_s = time.monotonic()
        self._waits_s = {move: until_s for move, until_s in self._waits_s.items() if move[0] in jobs}
        due = [
            (job.job_id, step.station, following.station)
            for job in jobs.values()
            for step, following in pairwise(job.steps)
            if step.leave_ms is not None and step.leave_ms < now_ms + self._notice_ms
        ]
        return any(now_s < self._waits_s.setdefault(move, now_s + _LONGEST_WAIT_S) for move in due)
