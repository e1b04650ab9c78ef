"""Improves a schedule by letting its jobs give way to each other within their soak windows.

The schedule that comes in becomes a network that fixes only tanks, hoists and the order of their use. A few
jobs are taken out and squeezed in again by branch and bound, and the earliest times of the result go back
out.
"""
