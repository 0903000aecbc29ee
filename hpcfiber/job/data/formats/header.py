"""The line of a text table that holds the titles of its columns."""

import re
from pathlib import Path
from typing import NamedTuple

from hpcfiber.job.data.formats.quoted import split_row
from hpcfiber.job.data.formats.titles import split_title, trailing_unit
from hpcfiber.job.problems import BadValue
from hpcfiber.job.values import numbers

_BRACKETED = r"\[[^\]]*\]|\((?:[^()]|\([^()]*\))*\)"
_SPACED_TITLE = re.compile(rf'"[^"]*"|[^ \t\[(]+(?: ?(?:{_BRACKETED}))?')
_SPACED_UNIT = re.compile(rf"{_BRACKETED}|[^ \t]+")


class Line(NamedTuple):
    number: int
    text: str
    is_comment: bool


class Header(NamedTuple):
    titles: list[tuple[str, str]]  # each column's name and unit; none if there is no header
    is_doubtful: bool = False  # whether the line could as well be a sentence


def read_titles(path: Path, above: list[Line], delimiter: str, width: int, needed: int) -> Header:
    """The last line above the data that has a cell for each column, with a line of units below it.

    Beyond the first `needed` of the `width` columns there are only remarks, which may go without a title.
    """
    fitting = []
    for line in above[-50:]:
        cells = _title_cells(line.text[:10_000], delimiter, width)
        if sum(map(bool, cells)) < 2 or cells[0].endswith(":"):
            continue  # a title or a note, which a spreadsheet pads to the table's width
        if line is above[-1] and delimiter != " " and not line.is_comment and len(cells) >= needed:
            cells += [""] * (width - len(cells))
        if len(cells) == width or (len(cells) > width and delimiter != " " and not line.is_comment):
            fitting.append((line, cells[:width]))
        elif line is above[-1] and not line.is_comment and delimiter == "," and 1 < len(cells) < width:
            raise BadValue(
                f"{path}, line {line.number}: the header has {len(cells)} columns and the rows have {width}; "
                "if commas are decimal marks, separate the columns with semicolons."
            )
    fitting = [each for each in fitting if not each[0].is_comment] or fitting
    if not fitting:
        worded = _worded_cells(above[-1].text[:1000]) if above and delimiter == " " else []
        return Header(list(map(split_title, worded)), True) if len(worded) == width else Header([])
    line, cells = fitting[-1]
    if len(fitting) > 1 and above.index(fitting[-2][0]) == above.index(line) - 1 and any(map(_is_bare_unit, cells)):
        units = (re.sub(r"^\[(.*)\]$|^\((.*)\)$", r"\1\2", numbers.plain(cell)) for cell in cells)
        named = zip(map(split_title, fitting[-2][1]), units, strict=True)
        return Header([(name, unit.strip("-") or in_title) for (name, in_title), unit in named])
    return Header(list(map(split_title, cells)))


def _title_cells(line: str, delimiter: str, width: int) -> list[str]:
    if delimiter != " ":
        cells = split_row(line, delimiter)
        if len(cells) > 1:
            return cells[:width] if not any(cells[width:]) else cells
        if not re.search(_BRACKETED, line):
            return [line]
    splits = (re.split(r"\s*\t\s*|\s{2,}", line.strip()), _SPACED_TITLE.findall(line), _SPACED_UNIT.findall(line))
    return [cell.strip('", ') for cell in next((cells for cells in splits if len(cells) == width), [line])]


def _worded_cells(line: str) -> list[str]:
    """The titles in "Wavelength nm Loss dB/km", of which each ends with its unit."""
    cells = [""]
    for word in re.findall(rf"(?:{_BRACKETED}|\S)+", numbers.plain(line)):
        if trailing_unit(cells[-1])[1] and not trailing_unit(f"{cells[-1]} {word}")[1]:
            cells.append("")
        cells[-1] = f"{cells[-1]} {word}".strip()
    return cells


def _is_bare_unit(cell: str) -> bool:
    return bool(
        re.fullmatch(
            r"[\[(]? ?(-|[fpnuμ]?[ms]|[tg]?hz|(1/)?cm(\^?-1)?|m?ev|rad/[fp]?s) ?[\])]?",
            numbers.plain(cell),
            re.IGNORECASE,
        )
    )
