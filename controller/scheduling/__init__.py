"""Internal: fits jobs into the timelines of tanks and hoists."""
