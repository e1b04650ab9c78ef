"""Places loads that are ordered one at a time so that they leave room for those that follow.

Earliest insertion picks soak times that suit one load, and may block the line for the next. So a job takes
the next slot of a cyclic pattern instead, if a pattern is known that beats insertion. No booked job moves.

A job, the situation and a `Slots` value come in. A plan and the next `Slots` go out. The value only advises:
each slot is tried against the real timelines, and a restart that loses it costs one gap between two loads.
`pattern.py` finds patterns, `train.py` fills their slots, and `memory.py` chooses among them. `study.py` is
the slower search for better ones, which runs in the background.
"""
