"""Cells as a spreadsheet saves them: in quotes if they hold a delimiter or several lines."""

import csv
import re

_QUOTED_CELL = re.compile(r'(?<![^\n,;\t|]) *"((?:[^"]++|"")*+)"(?= *(?:[\n,;\t|]|\Z))')
_EDGES = "\n,;\t|"


def split_row(line: str, delimiter: str, strict: bool = False) -> list[str]:
    cells = next(csv.reader([line], delimiter=delimiter, skipinitialspace=True, strict=strict), [])
    return [cell.strip() for cell in cells]


def without_blank_end(cells: list[str]) -> list[str]:
    while cells and not cells[-1]:
        cells.pop()
    return cells


def with_rows_joined(text: str) -> str:
    """Each row on the line where it begins. Blank lines follow a row that had several, so all keep their numbers."""
    if '"' not in text:
        return text
    marked = _QUOTED_CELL.sub(_marked, text)
    if "\0" not in marked:
        return text
    return "\n".join(line.replace("\0", " ") + "\n" * line.count("\0") for line in marked.split("\n"))


def _marked(cell: re.Match[str]) -> str:
    are_ditto_marks = cell[1][:1] in _EDGES and cell[1].rstrip(" ")[-1:] in _EDGES  # each alone in its cell
    return cell[0] if are_ditto_marks else cell[0].replace("\n", "\0")
