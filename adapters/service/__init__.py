"""Internal: the running controller, wired from the supervisor, the journal and the broker."""
