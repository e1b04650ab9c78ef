"""Internal: the record of each load, and the history of alarms, for quality audits.

The journal's jobs and events come in, and text goes out. `audit.py` and `alarm_history.py` make the facts, in
an auditor's units. The table, CSV, JSON and certificate only spell them, so they cannot disagree.
"""
