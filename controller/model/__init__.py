"""Internal: lines, orders, plans and messages, in whole milliseconds and millimetres."""
