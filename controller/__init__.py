"""Internal: the pure core. It touches no socket, file or clock."""
