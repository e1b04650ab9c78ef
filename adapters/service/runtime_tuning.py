"""Keeps Python's own pauses out of the loop's way, and its memory small."""

import ctypes
import gc
import sys
import time

# How long the loop may wait for the interpreter while another thread runs Python. The default is 5 ms.
_SWITCH_INTERVAL_S = 0.0002
_NEVER = 2**30
_COLLECT_EVERY_S = 60.0
_COLLECT_AT_LATEST_S = 600.0
_ROOM_S = 0.5
_M_MMAP_THRESHOLD = -3  # From glibc's malloc.h.
_LARGE_BYTES = 2**20


class Interpreter:
    """A full collection stops every thread, and grows with the jobs. So the loop picks its moment."""

    def __init__(self) -> None:
        sys.setswitchinterval(_SWITCH_INTERVAL_S)
        gc.freeze()  # numba's objects are many, and live for good.
        gc.set_threshold(*gc.get_threshold()[:2], _NEVER)
        self._collected_s = time.monotonic()
        _give_large_blocks_back()

    def collect_if_due(self, quiet_for_s: float) -> None:
        interval_s = _COLLECT_EVERY_S if quiet_for_s >= _ROOM_S else _COLLECT_AT_LATEST_S
        if time.monotonic() - self._collected_s >= interval_s:
            gc.collect()
            self._collected_s = time.monotonic()


def _give_large_blocks_back() -> None:
    """Left alone, glibc learns to keep a search's freed arrays, in a heap for each thread."""
    if sys.platform == "linux" and (mallopt := getattr(ctypes.CDLL(None), "mallopt", None)):
        mallopt(_M_MMAP_THRESHOLD, _LARGE_BYTES)
