"""`hoistline simulate --plc`: a PLC with the table in front and the ordinary simulated plant behind.

Table writes come in over Modbus or OPC UA. `blocks` turns each command into a message for the plant's own
gateway, and its reports and statuses back into a state, so every drive, person and fault of the simulator
works here too. `plc` keeps the header and the clock. All clients come through `cable`, which faults can cut
or stall.
"""
