"""Rescue: new stations, hoists, order and detours for the loads in the line, if retiming leaves harm.

In come the loads and the timelines. Out go their stays with the least harm that was found. A set of *choices*
says which way each load prefers and when its turns come. Playing the choices out gives a sequence of moves
that is always possible, retiming gives its harm, and a hill climb varies the choices where the harm is.
"""
