"""Hands the planners a snapshot of the line, and takes their result in unless the line has changed since.

A repair mends the plan after a disturbance, and a search fits new jobs in. Put-downs and swaps come first.
"""
