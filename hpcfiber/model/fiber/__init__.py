"""The fiber: one module for each physical effect, `parts` for how they are assembled, and `line` for where they lie."""
