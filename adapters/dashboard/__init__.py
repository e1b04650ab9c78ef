"""Internal: shows a running line from its published topics, as a web page or in a terminal.

`board` keeps the latest message of each topic as JSON, and `web` streams to each page what differs from what
that page was last sent. The page only draws: a move's phases are worked out here, from the model's physics.
"""
