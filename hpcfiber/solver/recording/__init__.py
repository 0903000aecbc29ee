"""What is kept on the way: observations for the trace and the warnings, and the arrays of a checkpoint."""
