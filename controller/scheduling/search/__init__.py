"""Improves a batch's first plan for as long as the budget lasts.

In come a problem and a schedule, and out goes a schedule that is no worse. The swarm searches the order of
insertion. Then the lanes of `portfolio` each take the methods in `worker` in turn, and share their best.
"""
