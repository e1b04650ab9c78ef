"""Retiming: new times for jobs that keep their stations, their hoists and their order.

In comes a table of stays, each with its turn in the order of moves. Out go the times nearest to the planned
ones that keep that order, and the harm that they do. With the order fixed, every rule of the line says that
one time is at least some lag after another, so the rules form a network that is solved as it grows.
"""
