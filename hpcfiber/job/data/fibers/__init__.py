"""What the tables of a fiber or an element mean: dispersion, loss, gain, area, overlaps and the Raman response."""
