"""Internal: reads and writes line, order and plan files."""
