"""Plans jobs into the timelines of tanks and hoists. Its entries are `planner` and `repair`.

In come a line, jobs, and the situation: what is booked and committed. Out goes a plan, which gives each visit
a station, a hoist and times, and each railed hoist a path. Only loaded moves are placed; pairwise lags keep
room for the empty travel, which is derived last. Each folder stands on those after it: repair, search,
insertion, tables, motion, jit.
"""
