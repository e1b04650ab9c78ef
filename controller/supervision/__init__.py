"""Internal: the state machine of a live line. Events and the time go in, effects come out."""
