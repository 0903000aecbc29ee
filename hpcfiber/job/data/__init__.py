"""Reading data files: tables of a fiber's properties, and measured or computed pulses."""
