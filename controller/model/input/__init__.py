"""Turns what people and an MES write into a line and its jobs.

Parsed tables come in, in seconds and metres. A `Line` or `Job`s go out, or else every mistake with its place.
A `*_spec.py` declares the keys, and the checks that span several tables come after it.
"""
