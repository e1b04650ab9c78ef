"""Runs the real controller against the simulated plant in virtual time, with no broker and no waiting.

A line, an order and settings come in, and a shift's figures go out. The supervisor, the plant and the broker
between them share one event queue, and searches get a fixed amount of work in place of a time limit. So a
seed fixes the whole shift. `hoistline trial` and the tests' random shifts are both a `VirtualShift`.
"""
