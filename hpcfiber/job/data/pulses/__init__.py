"""Pulses from files: measured or computed envelopes and spectra, and the fields of earlier results."""
