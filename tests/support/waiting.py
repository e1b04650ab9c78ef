"""Waits on conditions, so that tests hold on a loaded machine."""

import time

PATIENCE_S = 90


def wait_until(condition, what="the condition", timeout_s=PATIENCE_S):
    """Return the condition's first true value. `what` may be a function, called only on failure."""
    deadline_s = time.monotonic() + timeout_s
    while not (value := condition()):
        if time.monotonic() > deadline_s:
            raise AssertionError(f"waited {timeout_s} s in vain for {what() if callable(what) else what}")
        time.sleep(0.01)
    return value
