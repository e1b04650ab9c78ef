"""Measures a line's hoists from its journal, and corrects the line file.

Commands and reports come in, and a corrected line goes out. `moves` pairs them into timed moves. `estimates`
turns many timings of one thing into one figure that faults and lateness cannot shift. `correct` then explains
the figures with as few changes as it can: a rail's speeds and ramps and a hoist's own times first, since
they also hold for moves that nobody has made yet, and a station's own times for the rest.
"""
