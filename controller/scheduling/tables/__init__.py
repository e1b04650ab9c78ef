"""Turns the model into arrays for the kernels, and holds the rules of sharing that every planner keeps.

In come a line, jobs and a situation. Out go the line's times (`line_tables`), the jobs with their routes
(`job_tables`), and what is free when (`timelines`). `claims` gives the lag between any two uses.
"""
