"""A CSV file that lists cases: a column for each key, and a row for each case."""

import csv
import re
from collections.abc import Iterator
from itertools import islice
from pathlib import Path
from typing import Any, NamedTuple

from hpcfiber.job import document, keys, text
from hpcfiber.job.data.formats.quoted import split_row, with_rows_joined, without_blank_end
from hpcfiber.job.data.formats.spreadsheet import is_workbook
from hpcfiber.job.data.formats.titles import split_title, trailing_unit
from hpcfiber.job.problems import BadValue, shown
from hpcfiber.job.values import numbers, units
from hpcfiber.model import limits

_TITLE = re.compile(r"([^(\[]+?)\s*(?:\((.*)\)|\[(.*)\])?")
_REMARKS = re.compile(r"(remark|note|comment|label)s?", re.IGNORECASE)  # the title of a column that is not read
_SKIPPED = r'[ \t,;]*$|[^\S\n]*"?# |"?sep=."?$'  # blank lines, comments and Excel's hint
_FILLED = re.compile(rf"^(?!{_SKIPPED}).+", re.MULTILINE)
_BEFORE_SKIPPED = re.compile(rf"\n(?={_SKIPPED})", re.MULTILINE)
_MOST_ABOVE = 100  # lines above the header


class ListedKey(NamedTuple):
    name: str
    cells: list[tuple[int, Any]]  # each with its line, and as it would be written in a job


def read_case_list(path: Path, other_points: int) -> list[ListedKey]:
    """Each row is combined with the `other_points` of the sweep."""
    content = text.read_bytes(path, limits.DATA_BYTES)
    if is_workbook(content):
        raise BadValue(f"{path} is an Excel workbook; save the list of cases as CSV.")
    titles, rows = _table(path, with_rows_joined(text.decode(content)), other_points)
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
        if unit and numbers.NUMBER.fullmatch(numbers.plain(cell[:200]).removesuffix(unit).strip()):
            return cell  # which repeats the header's unit
        if unit:
            raise BadValue(f"the header gives the unit {unit}, so {shown(cell)} must be a plain number.")
        return document.parse_override(f"{name}={cell}")[1]

    listed = []
    for column, title in enumerate(titles):
        name, unit = _name_and_unit(title)
        if not name:
            raise BadValue(f'{path}: {shown(title)} is no title of a column; write it like "fiber.length (cm)".')
        listed.append(ListedKey(name, []))
        for number, cells in rows:
            try:
                listed[-1].cells.append((number, written(cells[column], name, unit)))
            except BadValue as error:
                raise BadValue(f"{path}, line {number}, {name}: {error}") from None
    return listed


def _table(path: Path, content: str, other_points: int) -> tuple[list[str], list[tuple[int, list[str]]]]:
    """The titles, and each row below them with its line."""
    top = list(islice(_lines(content), _MOST_ABOVE))
    above = _header_place(top)
    if len(top) < above + 2:
        raise BadValue(
            f'{path} lists no case; it needs a header like "pulse.peak_power (W),pulse.chirp", then a row a case.'
        )
    # Counting takes a small part of the time and none of the memory that parsing does.
    start = next(islice(_FILLED.finditer(content), above, None)).end()
    count = content.count("\n", start) - sum(1 for _ in _BEFORE_SKIPPED.finditer(content, start))
    if count * other_points > limits.CASES:
        combined = f", which the other axes make {count * other_points:,}" * (other_points > 1)
        raise BadValue(f"{path} lists {count:,} cases{combined}, over the limit of {limits.CASES:,}; split the job.")
    delimiter = _delimiter(top[above][1])
    (_, titles), *rows = ((n, _cells(path, n, line, delimiter)) for n, line in islice(_lines(content), above, None))
    return titles, rows


def _lines(content: str) -> Iterator[tuple[int, str]]:
    number, position = 1, 0
    for line in _FILLED.finditer(content):
        number, position = number + content.count("\n", position, line.start()), line.start()
        yield number, line[0]


def _header_place(top: list[tuple[int, str]]) -> int:
    """The first line that names a key, or else the first of all. What stands above it is a title."""
    for place, (_, line) in enumerate(top):
        cells = [cell.strip(' "') for cell in line[:10_000].split(_delimiter(line))]
        names = [_name_and_unit(cell)[0] for cell in cells if cell and not _REMARKS.fullmatch(cell)]
        # A key outside any table, such as name, may as well begin a title.
        if names and (all(map(_is_key, names)) or any("." in name and _is_in_table(name) for name in names)):
            return place
        if len(names) > 1 and all(map(numbers.NUMBER.fullmatch, names)):
            break  # a case, which must not pass for a title
    return 0


def _is_key(name: str) -> bool:
    return keys.address_of(keys.split_path(name)) is not None


def _is_in_table(name: str) -> bool:
    """Whether it begins as a key does, even if it is misspelt further on."""
    return bool(keys.split_table(keys.split_path(name))[0].section)


def _name_and_unit(title: str) -> tuple[str, str]:
    title = numbers.plain(title[:300])
    parts = _TITLE.fullmatch(title)
    bracketed = (parts[1], parts[2] or parts[3] or "") if parts else ("", "")
    name, _, last = title.rpartition(" ")
    readings = bracketed, split_title(title), trailing_unit(title), (name if units.is_known(last) else "", last)
    return next((reading for reading in readings if _is_key(reading[0])), bracketed)


def _delimiter(header: str) -> str:
    return next((each for each in ";\t," if each in header), ",")


def _cells(path: Path, number: int, line: str, delimiter: str) -> list[str]:
    try:
        return without_blank_end(split_row(line, delimiter, strict=True))
    except csv.Error as error:
        raise BadValue(f"{path}, line {number}: {error}.") from None
