"""What only several cases together show: convergence over levels, and statistics and coherence over seeds."""
