"""The cases of a results file: their columns, choosing among them, summing them up and exporting them."""
