"""The PLC's side of the bridge: the table that the two share, its exports, and a simulated PLC.

A line and the PLC settings go in, and `table` lays out 16- and 32-bit tags: a header each way, and a command
block and a state block for each hoist and station. `codes` says what the numbers mean. The bridge, the
exports and the simulated PLC all work from that one layout, and config/plc/hoistline.st keeps to it.

The simulated PLC puts the table in front of the ordinary simulated plant, and serves it on loopback.
"""
