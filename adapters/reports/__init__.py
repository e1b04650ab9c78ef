"""Internal: the record of each load, for quality audits."""
