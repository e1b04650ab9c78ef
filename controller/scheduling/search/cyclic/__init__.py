"""Schedules many like jobs by repeating a few.

In come jobs of one type, or a small mix. `pattern` gives them tanks, `min_period` finds hoists and times that
repeat at a short period, and `layout` unrolls the copies into a schedule.
"""
