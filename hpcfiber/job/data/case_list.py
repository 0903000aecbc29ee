"""A CSV file that lists cases: a column for each key, and a row for each case."""

import csv
import re
from pathlib import Path
from typing import Any, NamedTuple

from hpcfiber.job import document, limits, text
from hpcfiber.job.problems import BadValue, shown
from hpcfiber.job.values import numbers

_TITLE = re.compile(r"([^(\[]+?)\s*(?:\((.*)\)|\[(.*)\])?")
_REMARKS = re.compile(r"(remark|note|comment|label)s?", re.IGNORECASE)  # the title of a column that is not read


class ListedKey(NamedTuple):
    name: str
    cells: list[tuple[int, Any]]  # each with its line, and as it would be written in a job


def read_case_list(path: Path) -> list[ListedKey]:
    content = text.decode(text.read_bytes(path, limits.DATA_BYTES)).split("\n")
    lines = [
        (n, line) for n, line in enumerate(content, 1) if line.strip(" \t,;") and not line.lstrip().startswith("# ")
    ]
    lines = lines[1:] if lines and re.fullmatch(r'"?sep=."?', lines[0][1]) else lines  # Excel's hint
    if len(lines) < 2:
        raise BadValue(
            f'{path} lists no case; it needs a header like "pulse.peak_power (W),pulse.chirp", then a row a case.'
        )
    delimiter = next((each for each in ";\t," if each in lines[0][1]), ",")
    (_, titles), *rows = ((number, _cells(path, number, line, delimiter)) for number, line in lines)
    used = [place for place, title in enumerate(titles) if title and not _REMARKS.fullmatch(title)]
    for number, cells in rows:
        filled = {
            place
            for place, cell in enumerate(cells)
            if cell and not _REMARKS.fullmatch("".join(titles[place : place + 1]))
        }
        if filled != set(used):
            raise BadValue(
                f"{path}, line {number}: it has {len(filled)} values for {len(used)} columns; fill every cell under a "
                "title and no other, and put a value with a comma in quotes."
            )
    titles, rows = [titles[place] for place in used], [(n, [cells[place] for place in used]) for n, cells in rows]
    if not titles:
        raise BadValue(f"{path} has no column of a key.")
    distinct = {cell for _, cells in rows for cell in cells}
    bare = {cell: match for cell in distinct if (match := numbers.NUMBER.fullmatch(numbers.plain(cell[:200])))}
    marks = set(map(numbers.proven_mark, bare.values())) - {None}
    if len(marks) > 1:
        raise BadValue(f"{path} has both decimal points and decimal commas; use one of them.")
    decimal = marks.pop() if marks else None

    def written(cell: str, name: str, unit: str) -> Any:
        if cell in bare and not name.lower().endswith("pattern") and (unit or decimal == ","):
            value = numbers.value_of(bare[cell], decimal)
            return f"{value!r} {unit}" if unit else value
        if unit:
            raise BadValue(f"the header gives the unit {unit}, so {shown(cell)} must be a plain number.")
        return document.parse_override(f"{name}={cell}")[1]

    keys = []
    for column, title in enumerate(titles):
        if not (parts := _TITLE.fullmatch(numbers.plain(title))):
            raise BadValue(f'{path}: {shown(title)} is no title of a column; write it like "fiber.length (cm)".')
        keys.append(ListedKey(parts[1], []))
        for number, cells in rows:
            try:
                keys[-1].cells.append((number, written(cells[column], parts[1], parts[2] or parts[3] or "")))
            except BadValue as error:
                raise BadValue(f"{path}, line {number}, {parts[1]}: {error}") from None
    return keys


def _cells(path: Path, number: int, line: str, delimiter: str) -> list[str]:
    try:
        cells = [
            cell.strip() for cell in next(csv.reader([line], delimiter=delimiter, skipinitialspace=True, strict=True))
        ]
    except csv.Error as error:
        raise BadValue(f"{path}, line {number}: {error}.") from None
    while cells and not cells[-1]:
        cells.pop()
    return cells
