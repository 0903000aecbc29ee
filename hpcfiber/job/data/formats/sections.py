"""The marks with which instruments set their data apart from their settings."""

import re
from pathlib import Path

from hpcfiber.job.problems import BadValue

_END = re.compile(r'[\s"]*[\[<>*=-]+ ?end[\w ]*[\]<>*=-]+[\s",;]*', re.IGNORECASE)
_BEGIN = re.compile(r'[\s"]*(?:(?:\[|[<>*=-]{2,}) ?[a-z ]*data[\w ]*[\]<>*=-]+|data: \|)[\s",;]*', re.IGNORECASE)
_NUMBER_CELL = re.compile(r'(?:^|[,;\t:=]|  ) *"?[-+]?\.?\d')
_ROW = re.compile(r'[\s"]*[-+]?\.?\d[\d.,eE+-]*"?[\s,;]+"?[-+]?\.?\d')


def data_section(path: Path, lines: list[str]) -> list[str]:
    """The lines, with all outside the marked section blank, so that they keep their numbers."""
    ends = [number for number, line in enumerate(lines) if _END.fullmatch(line)]
    begins = [number for number, line in enumerate(lines) if _BEGIN.fullmatch(line) and number not in ends]
    first_row = next((n for n, line in enumerate(lines) if n > min(begins, default=-1) and _ROW.match(line)), None)
    if first_row is None or not (begins or ends):
        return lines
    start = max((number + 1 for number in begins if number < first_row), default=0)
    stop = min((number for number in (*begins, *ends) if number > first_row), default=len(lines))
    if further := next((n for n in range(stop, len(lines)) if _ROW.match(lines[n])), None):
        raise BadValue(f"{path}, line {further + 1}: a second block of data begins here; keep one trace in the file.")
    kept = [""] * start + lines[start:stop]
    if start > 1 and not _NUMBER_CELL.search(header := lines[start - 2]) and re.search(r"[\[(]", header):
        kept[start - 2] = f"# {header}"  # the titles of the columns may stand above the mark
    return kept
