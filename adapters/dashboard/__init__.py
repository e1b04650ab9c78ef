"""Internal: shows a running line from its published topics, as a web page or in a terminal."""
