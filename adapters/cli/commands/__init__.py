"""Internal: one module a command. Each has a function `command`, and imports its heavy parts inside it."""
