"""Internal: topics, payloads and the connection to the broker."""
