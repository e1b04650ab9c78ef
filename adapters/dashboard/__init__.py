"""Internal: shows a running line from its published topics, as a web page or in a terminal.

`board` keeps the latest message of each topic as JSON, and `web` streams to each page what differs from what
that page was last sent. The page only draws: a move's phases are worked out here, from the model's physics.

With actions on, `sessions` has the broker check an operator's login, and `acting` sends that operator's
requests under it. The dashboard grants nothing itself: the broker's ACL and the controller decide.
"""
