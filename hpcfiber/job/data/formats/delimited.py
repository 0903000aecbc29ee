"""Text tables: CSV, TSV and columns set apart by spaces. What is ambiguous is refused, with its line."""

import csv
import re
from functools import cache
from pathlib import Path

import numpy as np

from hpcfiber.job.data.formats.cells import cell_value, decimal_mark, is_numeric
from hpcfiber.job.data.formats.counter import states_axis, with_stated_axis
from hpcfiber.job.data.formats.header import Line, read_titles
from hpcfiber.job.data.formats.quoted import split_row, with_rows_joined, without_blank_end
from hpcfiber.job.data.formats.sections import data_section
from hpcfiber.job.data.formats.sheet import Column, Sheet
from hpcfiber.job.data.formats.titles import split_title
from hpcfiber.job.data.unsaid import Unsaid
from hpcfiber.job.problems import BadValue, shown
from hpcfiber.model.finding import Finding, Severity

_COMMENT = re.compile(r'\s*"?\s*(?!#N/A|#[A-Z/0]+[!?])(?:[#%!]+|//)')
_SPACED_CELL = re.compile(r'"[^"]*"|[^ \t]+')

_Row = tuple[Line, list[str]]  # a line and its cells


def read_delimited(path: Path, text: str, decimal: str | None) -> Sheet:
    written = with_rows_joined(text).split("\n")
    lines = _counted(_lines(data_section(path, written)), written)
    delimiter = _delimiter([line.text for line in lines if not line.is_comment])
    try:
        rows = [(line, _cells(line.text, delimiter)) for line in lines if not line.is_comment]
    except csv.Error as error:
        raise BadValue(f"{path} is not a table: {error}.") from None
    heading, data, footer = _parted(path, rows)
    _check_rows(path, heading, data, delimiter)
    width = max(len(cells) for _, cells in data)
    needed = max(column + 1 for column, cell in enumerate(data[0][1]) if is_numeric(cell))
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

    def column(index: int, name: str, unit: str) -> Column:
        cells = [cells[index] if index < len(cells) else "" for _, cells in data]

        @cache
        def values(in_percent: bool) -> np.ndarray:
            found: list[float | complex] = []
            try:
                for cell in cells:
                    found.append(cell_value(cell, decimal, in_percent))
            except BadValue as error:
                where = f"{place(len(found))}, column {index + 1}"
                if isinstance(error, Unsaid):
                    raise Unsaid(f"{where}: {error.fault}", {"decimal": "," if delimiter != "," else "."}) from None
                raise BadValue(f"{where}: {error}") from None
            return np.array(found)

        in_percent = (lambda: values(True).copy()) if any(cell.endswith("%") for cell in cells) else None
        return Column(name, unit, lambda: values(False).copy(), read_percent=in_percent)

    columns = [column(index, *title) for index, title in enumerate(titles or [("", "")] * width)]
    skipped = f"the text from {shown(footer)} on is skipped"
    remark = Finding("Footer", skipped, remedy="start it with # to say so", severity=Severity.note)
    sheet = Sheet(columns, place, (remark,) if footer else (), is_doubtful)
    return with_stated_axis(path, sheet, [line.text for line in _lines(written[: data[0][0].number - 1])], decimal)


def _parted(path: Path, rows: list[_Row]) -> tuple[list[_Row], list[_Row], str]:
    """The rows above the data, those of the data, and the first line of any footer."""
    # Where rows begin with a number, a line that begins with a word is a header or a footer, whatever follows.
    numbered = [index for index, (_, cells) in enumerate(rows) if _is_data(cells) and is_numeric(cells[0])]
    is_numbered, end = 2 * len(numbered) > sum(_is_data(cells) for _, cells in rows), len(rows)
    if is_numbered and all(_begins_with_word(cells) for _, cells in rows[numbered[-1] + 1 :]):
        end = numbered[-1] + 1
    for first, (_, cells) in enumerate(rows[:end]):
        if _is_data(cells) and not (is_numbered and _begins_with_word(cells)):
            return rows[:first], rows[first:end], rows[end][0].text if end < len(rows) else ""
    raise BadValue(f"{path} has no row with two or more numbers; it must be CSV, TSV, spaced columns, NPZ or MAT.")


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
    return without_blank_end(split_row(line, delimiter))


def _is_data(cells: list[str]) -> bool:
    count = sum(map(is_numeric, cells))
    return count >= 2 and (2 * count > sum(map(bool, cells)) or is_numeric(cells[0]))


def _begins_with_word(cells: list[str]) -> bool:
    return bool(cells and re.match(r"[\W_]*[^\W\d_]{2}", cells[0])) and not is_numeric(cells[0])


def _check_rows(path: Path, above: list[_Row], data: list[_Row], delimiter: str) -> None:
    """No row of data may pass for a title, and no cell may slip into another column."""
    width = len(data[0][1])
    if above:
        line, cells = above[-1]
        cells = [cell for cell in cells if cell]
        has_numbers = all(any(map(str.isdigit, cell)) and not cell[0].isalpha() for cell in cells)
        has_title = _begins_with_word(cells) and split_title(cells[0])[1] and is_numeric(data[0][1][0])
        is_setting = cells[0].endswith((":", "=")) if cells else False
        if has_numbers or (len(cells) == width and any(map(is_numeric, cells)) and not (has_title or is_setting)):
            raise BadValue(
                f"{path}, line {line.number}: {shown(line.text)} is neither a header nor a whole row of numbers; "
                "correct it, or start it with #."
            )
    for line, cells in data:
        numeric_tail = any(map(is_numeric, cells[width:] or data[0][1][len(cells) :]))
        if len(cells) != width and (numeric_tail or delimiter == " "):
            raise BadValue(
                f"{path}, line {line.number}: {shown(line.text)} has {len(cells)} columns where line "
                f"{data[0][0].number} has {width}; correct it, or start it with #."
            )
