"""What can be said of a case from its input alone: its scales, its noise, and where weak light grows."""
