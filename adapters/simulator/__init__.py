"""Stands in for the gateways and the physical line: commands come in, reports and statuses go out.

A `Plant` lives on an event queue in virtual time. Gateways keep the contract, machines move hoists and loads,
and a judge with its own picture writes down what should never happen. `live` ties the queue to a broker and
a clock. It never sees a plan and shares no physics with the planner, so it can catch the planner's mistakes.
"""
