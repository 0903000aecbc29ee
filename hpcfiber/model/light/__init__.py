"""The light that is launched: pulses, their samples, and their sum in each mode."""
