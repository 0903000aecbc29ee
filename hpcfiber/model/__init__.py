"""What is simulated, immutable and in SI units, and what is measured on the result."""
