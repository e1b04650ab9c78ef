"""Internal: the running controller, wired from the supervisor, the journal and the broker.

One loop (`loop.py`) owns the supervisor. Other threads only fill its queues: the broker's two sessions, the
parsing of orders, and planning. What the supervisor returns is committed to the journal, then published, and
only then is its cause acknowledged (`commit_then_publish.py`). So a crash at any point loses nothing.

`wiring.py` starts the process and claims the line, and `run_epoch.py` wires one term of command. The rest
guards against the host itself: its clock, its disk, and a second controller.
"""
