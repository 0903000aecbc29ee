"""The results file: its layout, its writers and its reader. docs/file-format.md describes it."""
