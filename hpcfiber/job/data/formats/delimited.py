"""Text tables: CSV, TSV and columns set apart by spaces. What is ambiguous is refused, with its line."""

import csv
import re
from contextlib import suppress
from decimal import Decimal
from functools import cache, partial
from pathlib import Path

import numpy as np

from hpcfiber.job.data.formats.counter import states_axis, with_stated_axis
from hpcfiber.job.data.formats.header import Line, read_titles
from hpcfiber.job.data.formats.quoted import with_rows_joined
from hpcfiber.job.data.formats.sections import data_section
from hpcfiber.job.data.formats.sheet import Column, Sheet
from hpcfiber.job.data.formats.titles import split_title
from hpcfiber.job.data.unsaid import Unsaid
from hpcfiber.job.problems import BadValue, shown
from hpcfiber.job.values import numbers
from hpcfiber.model.results.finding import Finding, Severity

_COMMENT = re.compile(r'\s*"?\s*(?!#N/A|#[A-Z/0]+[!?])(?:[#%!]+|//)')
_NOT_FINITE = re.compile(r"[+-]?(nan|inf(inity)?)|#.*|n/?a", re.IGNORECASE)
_COMPLEX = re.compile(r"\(?[+-]?[\d.]+(e[+-]?\d+)? ?([+-]{1,2} ?[\d.]+(e[+-]?\d+)?)?[ij]\)?", re.IGNORECASE)
_SPACED_CELL = re.compile(r'"[^"]*"|[^ \t]+')
_PERCENT = re.compile(r"(.*[\d.]) ?%")
# What stands for a workbook's cell that cannot be read, in the manner of #DIV/0!.
UNCOMPUTED, SCALED = "#FORMULA!", "#SCALED!"
_CELL_FAULTS = {
    UNCOMPUTED: "the cell has a formula with no stored value; open the workbook in Excel or LibreOffice, and save it.",
    SCALED: "the cell's format shows its number divided by 1000 or more; format it as a plain number.",
}


def read_delimited(path: Path, text: str, decimal: str | None) -> Sheet:
    written = with_rows_joined(text).split("\n")
    lines = _counted(_lines(data_section(path, written)), written)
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
    needed = max(column + 1 for column, cell in enumerate(data[0][1]) if _is_numeric(cell))
    above = [line for line in lines if line.number < data[0][0].number]
    titles, is_doubtful = read_titles(path, above, delimiter, width, needed)
    if delimiter == "," and not titles and width > 2 and not any("." in line.text for line, _ in data):
        raise BadValue(
            f"{path}, line {data[0][0].number}: the commas could part columns or be decimal marks; add a header "
            "line, or separate the columns with semicolons."
        )
    decimal = decimal or decimal_mark([cell for _, cells in data for cell in cells])

    def place(row: int) -> str:
        return f"{path}, line {data[row][0].number}"

    def cells_of(column: int) -> list[str]:
        return [cells[column] if column < len(cells) else "" for _, cells in data]

    @cache
    def values_of(column: int, in_percent: bool) -> np.ndarray:
        values = []
        for row, cell in enumerate(cells_of(column)):
            try:
                values.append(_value(cell, decimal, in_percent))
            except BadValue as error:
                where = f"{place(row)}, column {column + 1}"
                if isinstance(error, Unsaid):
                    raise Unsaid(f"{where}: {error.fault}", {"decimal": "," if delimiter != "," else "."}) from None
                raise BadValue(f"{where}: {error}") from None
        return np.array(values)

    def read(column: int, in_percent: bool = False) -> np.ndarray:
        return values_of(column, in_percent).copy()

    columns = []
    for column, (name, unit) in enumerate(titles or [("", "")] * width):
        in_percent = partial(read, column, True) if any(cell.endswith("%") for cell in cells_of(column)) else None
        columns.append(Column(name, unit, partial(read, column), read_percent=in_percent))
    skipped = f"the text from {shown(footer)} on is skipped"
    remark = Finding("Footer", skipped, remedy="start it with # to say so", severity=Severity.note)
    sheet = Sheet(columns, place, (remark,) if footer else (), is_doubtful)
    return with_stated_axis(path, sheet, [line.text for line in _lines(written[: data[0][0].number - 1])], decimal)


def _lines(texts: list[str]) -> list[Line]:
    lines = []
    for number, line in enumerate(texts, 1):
        if line.strip(' \t\xa0,;|"'):
            comment = _COMMENT.match(line)
            lines.append(Line(number, line[comment.end() :] if comment else line, bool(comment)))
    return lines


def _counted(lines: list[Line], written: list[str]) -> list[Line]:
    """A lone column of numbers below the settings of its axis gets a counter, and so becomes a table."""
    start = len(lines)
    while start and re.fullmatch(r"\s*[-+]?\d*\.?\d+([eE][-+]?\d+)?[\s,;]*", lines[start - 1].text[:200]):
        start -= 1
    if len(lines) - start < 3 or not states_axis([each.text for each in _lines(written[: lines[start].number - 1])]):
        return lines
    rows = (line for line in lines[start:] if not line.is_comment)
    return [line._replace(text=f"{row};{line.text.strip(' ,;')}") for row, line in enumerate(rows)]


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
    cell = numbers.plain(cell[:200]).removesuffix("%").rstrip()
    return bool(numbers.NUMBER.fullmatch(cell) or _NOT_FINITE.fullmatch(cell) or _COMPLEX.fullmatch(cell))


def _is_data(cells: list[str]) -> bool:
    count = sum(map(_is_numeric, cells))
    return count >= 2 and (2 * count > sum(map(bool, cells)) or _is_numeric(cells[0]))


def _begins_with_word(cells: list[str]) -> bool:
    return bool(cells and re.match(r"[\W_]*[^\W\d_]{2}", cells[0])) and not _is_numeric(cells[0])


def _check_rows(
    path: Path, above: list[tuple[Line, list[str]]], data: list[tuple[Line, list[str]]], delimiter: str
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


def decimal_mark(cells: list[str]) -> str | None:
    """The mark of the first number that proves one. A number that then contradicts it is refused."""
    marked = (cell[:200].rstrip("% \xa0") for cell in cells if "," in cell or "." in cell)
    found = (numbers.NUMBER.fullmatch(numbers.plain(cell)) for cell in marked)
    return next(filter(None, (numbers.proven_mark(number) for number in found if number)), None)


def _value(cell: str, decimal: str | None, in_percent: bool) -> float | complex:
    text = numbers.plain(cell[:200])
    if text in _CELL_FAULTS:
        raise BadValue(_CELL_FAULTS[text])
    if percent := _PERCENT.fullmatch(text):
        value = _number(percent[1], decimal)
        return value if in_percent else float(Decimal(repr(value)).scaleb(-2))
    if not text or _NOT_FINITE.fullmatch(text):
        raise BadValue(
            f"{shown(cell) if text else 'an empty cell'} is no finite number; remove the row, or fill it in."
        )
    if _COMPLEX.fullmatch(text):
        with suppress(ValueError):
            return complex(text.lower().replace(" ", "").replace("i", "j").replace("+-", "-"))
    if (value := _number(cell, decimal)) and in_percent:
        raise BadValue(f"{shown(cell)} has no percent sign, as other cells of its column do; format them all alike.")
    return value


def _number(cell: str, decimal: str | None) -> float:
    try:
        return numbers.parse_number(cell, decimal)
    except BadValue as error:
        if decimal is None and numbers.NUMBER.fullmatch(numbers.plain(cell[:200])):
            raise Unsaid(f"{str(error).partition(';')[0]}; give the decimal mark", {}) from None
        raise BadValue(f"{error} Correct the cell.") from None
