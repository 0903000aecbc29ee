"""Tables and pages, and the formats that they are written in. Nothing here knows what the values mean."""
