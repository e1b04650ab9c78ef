"""`hoistline bridge`: the gateways of a whole line, in front of a PLC that only has a table of numbers.

Commands come from the bus, and reports and statuses go back. The ids, epochs, queues, expiry and load
tracking of the gateway contract live here. The PLC holds at most one waiting command for each hoist and
station, with a window on its own clock in which to begin it, and shows the outcomes of its last two. So a
move starts on time whatever the poll rate, and nothing is missed while the bridge is away.

One loop owns all state. Each round, `poller` reads what has changed, `gateways` applies that and decides, the
`store` commits, and only then do messages and table writes go out. So after a kill at any point, the store
knows of everything that the PLC may have been told, and the PLC's outcomes say what came of it.
"""
