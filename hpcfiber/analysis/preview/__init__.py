"""What `check` tells of a job before it is run."""
