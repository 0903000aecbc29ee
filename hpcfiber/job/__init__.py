"""From the text of a job to checked cases. Units exist only here and in what is shown to people.

`loading` takes a job through these stages, each once: `document` (text to nested tables), `statement` (to values in SI,
read with `values` and `data`), and `building` (to the settings of each point of the sweep, and to its cases).
"""
