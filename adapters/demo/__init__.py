"""`hoistline demo`: broker, controller, simulator and dashboard together in one process, in fast time.

A story supplies orders and faults, and the terminal shows what comes of them. All parts share one clock,
which waits whenever the machine falls behind, so that a busy computer spoils no soak.
"""
