"""Internal: what every other package talks about, in whole milliseconds and millimetres.

Files and messages come in through `input/` and `messages/`, and become frozen values: a line, its jobs, the
situation to plan from, and a plan. Nothing here decides anything. `physics.py` says how long a move takes.
"""
