"""Turns the plan into commands, each released just before its time and followed until it ends.

A command goes out only after all that it needs, so the line comes to rest unharmed if the controller stops.
"""
