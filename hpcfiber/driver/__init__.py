"""Running a sweep from Python: in the caller's process, with the caller's ranks, or on ranks started for it."""
