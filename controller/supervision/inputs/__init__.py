"""Turns orders, requests, statuses and reports into changes of the state, each exactly once.

An input that breaks the plan only marks it as disturbed. `replanning` mends it.
"""
