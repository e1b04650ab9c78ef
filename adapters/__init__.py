"""Internal: everything that touches the world."""
