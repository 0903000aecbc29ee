"""Round trips of a cavity, until its light settles."""
