"""Text tables: CSV, TSV and columns set apart by spaces. What is ambiguous is refused, with its line."""

import csv
import re
from contextlib import suppress
from functools import partial
from pathlib import Path
from typing import NamedTuple

import numpy as np

from hpcfiber.job.data.sections import data_section
from hpcfiber.job.data.sheet import Column, Sheet, split_title
from hpcfiber.job.problems import BadValue, shown
from hpcfiber.job.values import numbers

_COMMENT = re.compile(r'\s*"?\s*(?!#N/A|#[A-Z/0]+[!?])(?:[#%!]+|//)')
_NOT_FINITE = re.compile(r"[+-]?(nan|inf(inity)?)|#.*|n/?a", re.IGNORECASE)
_COMPLEX = re.compile(r"\(?[+-]?[\d.]+(e[+-]?\d+)? ?([+-]{1,2} ?[\d.]+(e[+-]?\d+)?)?[ij]\)?", re.IGNORECASE)
_BRACKETED = r"\[[^\]]*\]|\((?:[^()]|\([^()]*\))*\)"
_SPACED_CELL = re.compile(r'"[^"]*"|[^ \t]+')
_SPACED_TITLE = re.compile(rf'"[^"]*"|[^ \t\[(]+(?: ?(?:{_BRACKETED}))?')
_SPACED_UNIT = re.compile(rf"{_BRACKETED}|[^ \t]+")


class _Line(NamedTuple):
    number: int
    text: str
    is_comment: bool


def read_delimited(path: Path, text: str, decimal: str | None) -> Sheet:
    lines = []
    for number, line in enumerate(data_section(path, text.split("\n")), 1):
        comment = _COMMENT.match(line)
        if line.strip(' \t\xa0,;|"'):
            lines.append(_Line(number, line[comment.end() :] if comment else line, bool(comment)))
    delimiter = _delimiter([line.text for line in lines if not line.is_comment])
    try:
        rows = [(line, _cells(line.text, delimiter)) for line in lines if not line.is_comment]
    except csv.Error as error:
        raise BadValue(f"{path} is not a table: {error}.") from None
    # Where rows begin with a number, a line that begins with a word is a header or a footer, whatever follows.
    numbered = [index for index, (_, cells) in enumerate(rows) if _is_data(cells) and _is_numeric(cells[0])]
    footer, is_numbered = "", 2 * len(numbered) > sum(_is_data(cells) for _, cells in rows)
    if is_numbered and all(_begins_with_word(cells) for _, cells in rows[numbered[-1] + 1 :]):
        footer = next((line.text for line, _ in rows[numbered[-1] + 1 :]), "")
        del rows[numbered[-1] + 1 :]
    is_row = (_is_data(cells) and not (is_numbered and _begins_with_word(cells)) for _, cells in rows)
    first = next((index for index, found in enumerate(is_row) if found), None)
    if first is None:
        raise BadValue(f"{path} has no row with two or more numbers; it must be CSV, TSV, spaced columns, NPZ or MAT.")
    data, width = rows[first:], max(len(cells) for _, cells in rows[first:])
    _check_rows(path, rows[:first], data, delimiter)
    titles = _titles(path, [line for line in lines if line.number < data[0][0].number], delimiter, width)
    if delimiter == "," and not titles and width > 2 and not any("." in line.text for line, _ in data):
        raise BadValue(
            f"{path}, line {data[0][0].number}: the commas could part columns or be decimal marks; add a header "
            "line, or separate the columns with semicolons."
        )
    decimal = decimal or _decimal_mark([cell for _, cells in data for cell in cells])

    def place(row: int) -> str:
        return f"{path}, line {data[row][0].number}"

    def read(column: int) -> np.ndarray:
        values = []
        for row, (_, cells) in enumerate(data):
            try:
                values.append(_value(cells[column] if column < len(cells) else "", decimal))
            except BadValue as error:
                raise BadValue(f"{place(row)}, column {column + 1}: {error}") from None
        return np.array(values)

    named = titles or [("", "")] * width
    return Sheet(
        [Column(name, unit, partial(read, column)) for column, (name, unit) in enumerate(named)], place, footer
    )


def _delimiter(lines: list[str]) -> str:
    """The first that parts most of the rows of numbers; a space stands for any run of spaces and tabs."""
    sample = [re.sub(r'"[^"]*"', "0", line.partition("#")[0]).strip() for line in lines[-200:]]
    sample = [line for line in sample if sum(map(str.isdigit, line)) > sum(map(str.isalpha, line))] or sample

    def in_most(pattern: str) -> bool:
        return 2 * sum(bool(re.search(pattern, line)) for line in sample) > len(sample)

    for delimiter, pattern in (
        (";", ";"),
        ("|", r"\|"),
        (",", r",\s|\s,"),
        ("\t", r"\t"),
        (" ", r"\d\.? +[-+−]?[.,]?\d"),
    ):
        if in_most(pattern):
            return " " if delimiter == "\t" and in_most(r"\t *\t|\d +[-+−]\d|\.\d+ +\d") else delimiter
    return "," if in_most(",") else " "


def _cells(line: str, delimiter: str) -> list[str]:
    line = re.sub(r"\s+#(?:\s.*|[a-z].*)?$", "", line)  # a remark at the end, but not a spreadsheet's #N/A
    if delimiter == " ":
        return [cell.strip('"') for cell in _SPACED_CELL.findall(line)]
    cells = [cell.strip() for cell in next(csv.reader([line], delimiter=delimiter, skipinitialspace=True), [])]
    while cells and not cells[-1]:
        cells.pop()
    return cells


def _is_numeric(cell: str) -> bool:
    cell = numbers.plain(cell[:200])
    return bool(numbers.NUMBER.fullmatch(cell) or _NOT_FINITE.fullmatch(cell) or _COMPLEX.fullmatch(cell))


def _is_data(cells: list[str]) -> bool:
    count = sum(map(_is_numeric, cells))
    return count >= 2 and (2 * count > sum(map(bool, cells)) or _is_numeric(cells[0]))


def _begins_with_word(cells: list[str]) -> bool:
    return bool(cells and re.match(r"[\W_]*[^\W\d_]{2}", cells[0])) and not _is_numeric(cells[0])


def _check_rows(
    path: Path, above: list[tuple[_Line, list[str]]], data: list[tuple[_Line, list[str]]], delimiter: str
) -> None:
    """No row of data may pass for a title, and no cell may slip into another column."""
    width = len(data[0][1])
    if above:
        line, cells = above[-1]
        cells = [cell for cell in cells if cell]
        has_numbers = all(any(map(str.isdigit, cell)) and not cell[0].isalpha() for cell in cells)
        has_title = _begins_with_word(cells) and split_title(cells[0])[1] and _is_numeric(data[0][1][0])
        is_setting = cells[0].endswith((":", "=")) if cells else False
        if has_numbers or (len(cells) == width and any(map(_is_numeric, cells)) and not (has_title or is_setting)):
            raise BadValue(
                f"{path}, line {line.number}: {shown(line.text)} is neither a header nor a whole row of numbers; "
                "correct it, or start it with #."
            )
    for line, cells in data:
        numeric_tail = any(map(_is_numeric, cells[width:] or data[0][1][len(cells) :]))
        if len(cells) != width and (numeric_tail or delimiter == " "):
            raise BadValue(
                f"{path}, line {line.number}: {shown(line.text)} has {len(cells)} columns where line "
                f"{data[0][0].number} has {width}; correct it, or start it with #."
            )


def _titles(path: Path, above: list[_Line], delimiter: str, width: int) -> list[tuple[str, str]]:
    """Names and units from the header: the last line above the data that has a cell for each column."""
    fitting = []
    for line in above[-50:]:
        cells = _title_cells(line.text[:10_000], delimiter, width)
        if sum(map(bool, cells)) < 2 or cells[0].endswith(":"):
            continue  # a title or a note, which a spreadsheet pads to the table's width
        if len(cells) == width or (len(cells) > width and delimiter != " " and not line.is_comment):
            fitting.append((line, cells[:width]))
        elif line is above[-1] and not line.is_comment and delimiter == "," and 1 < len(cells) < width:
            raise BadValue(
                f"{path}, line {line.number}: the header has {len(cells)} columns and the rows have {width}; "
                "if commas are decimal marks, separate the columns with semicolons."
            )
    fitting = [each for each in fitting if not each[0].is_comment] or fitting
    if not fitting:
        return []
    line, cells = fitting[-1]
    if len(fitting) > 1 and fitting[-2][0].number == line.number - 1 and any(map(_is_bare_unit, cells)):
        units = (re.sub(r"^\[(.*)\]$|^\((.*)\)$", r"\1\2", numbers.plain(cell)) for cell in cells)
        named = zip(map(split_title, fitting[-2][1]), units, strict=True)
        return [(name, unit.strip("-") or in_title) for (name, in_title), unit in named]
    return list(map(split_title, cells))


def _title_cells(line: str, delimiter: str, width: int) -> list[str]:
    if delimiter != " ":
        cells = [cell.strip() for cell in next(csv.reader([line], delimiter=delimiter, skipinitialspace=True), [])]
        if len(cells) > 1:
            return cells[:width] if not any(cells[width:]) else cells
        if not re.search(_BRACKETED, line):
            return [line]
    splits = (re.split(r"\s*\t\s*|\s{2,}", line.strip()), _SPACED_TITLE.findall(line), _SPACED_UNIT.findall(line))
    return [cell.strip('", ') for cell in next((cells for cells in splits if len(cells) == width), [line])]


def _is_bare_unit(cell: str) -> bool:
    return bool(
        re.fullmatch(
            r"[\[(]? ?(-|[fpnuμ]?[ms]|[tg]?hz|(1/)?cm(\^?-1)?|m?ev|rad/[fp]?s) ?[\])]?",
            numbers.plain(cell),
            re.IGNORECASE,
        )
    )


def _decimal_mark(cells: list[str]) -> str | None:
    """The mark of the first number that proves one. A number that then contradicts it is refused."""
    found = (numbers.NUMBER.fullmatch(numbers.plain(cell[:200])) for cell in cells if "," in cell or "." in cell)
    return next(filter(None, (numbers.proven_mark(number) for number in found if number)), None)


def _value(cell: str, decimal: str | None) -> float | complex:
    text = numbers.plain(cell[:200])
    if not text or _NOT_FINITE.fullmatch(text):
        raise BadValue(
            f"{shown(cell) if text else 'an empty cell'} is no finite number; remove the row, or fill it in."
        )
    if _COMPLEX.fullmatch(text):
        with suppress(ValueError):
            return complex(text.lower().replace(" ", "").replace("i", "j").replace("+-", "-"))
    try:
        return numbers.parse_number(cell, decimal)
    except BadValue as error:
        raise BadValue(f'{error} Correct the cell, or give decimal = "," or "." next to path.') from None
