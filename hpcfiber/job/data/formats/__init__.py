"""File formats: text tables, workbooks and arrays, each read into a `Sheet` of columns with titles."""
