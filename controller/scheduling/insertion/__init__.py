"""Places one job at a time, as early as it can end, and moves nothing else.

In comes a `Problem`: a batch as tables, with the timelines that it must fit. Out goes a schedule. A sweep
carries every reachable time forward through the job's route graph, and the earliest end is traced back.
"""
