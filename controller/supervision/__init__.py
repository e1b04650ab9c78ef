"""Internal: the state machine of a live line. Inputs and the time go in, effects come out (`interface.py`).

`inputs` change the `state`, `replanning` mends or extends the plan, `commands` releases it piece by piece,
and `outputs` publishes what changed. Planning itself is an effect, so the loop never waits for it.
"""
