"""Internal: the pure core, with no socket, file, clock or unseeded randomness.

Inputs and the time go into `supervision`, and effects come out for `adapters` to carry out. It has
`scheduling` make plans and `verification` judge them. Those two share only `model`, so neither can hide the
other's mistake.
"""
