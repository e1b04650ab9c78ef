"""Internal: judges a plan by the rules of the line. Shares no code with the scheduler."""
