"""Excel workbooks. A sheet is read as the text table that Excel would export, but with all the digits."""

import csv
import io
import re
import warnings
import zipfile
from collections import defaultdict
from dataclasses import replace
from decimal import Decimal
from functools import lru_cache
from itertools import accumulate, pairwise
from pathlib import Path
from typing import Any, NamedTuple

from hpcfiber.job.data.formats.cells import SCALED, UNCOMPUTED, decimal_mark
from hpcfiber.job.data.formats.delimited import read_delimited
from hpcfiber.job.data.formats.sheet import Sheet
from hpcfiber.job.data.formats.titles import trailing_unit
from hpcfiber.job.data.unsaid import Unsaid
from hpcfiber.job.problems import BadValue, suggestion

_OLD_EXCEL = b"\xd0\xcf\x11\xe0"
_LITERAL = re.compile(r'"([^"]*)"|\\(.)|[_*].|\[[^\]]*\]')  # in a number format: text, padding, colours and conditions
_WIDEST_GAP = 50  # of empty columns, so that one stray cell far to the right does not widen every row


class _Cell(NamedTuple):
    value: Any
    format: str

    @property
    def is_number(self) -> bool:
        return type(self.value) in (int, float)


class _Format(NamedTuple):
    is_percent: bool  # it shows the number times 100
    is_scaled: bool  # it shows the number over a power of 1000
    unit: str  # that it writes behind the number


_Cells = dict[tuple[int, int], _Cell]  # those that are filled, by row and column from 0


def is_workbook(content: bytes) -> bool:
    return content.startswith(_OLD_EXCEL) or (content.startswith(b"PK") and b"xl/workbook" in content)


def read_workbook(path: Path, content: bytes, name: str | None, decimal: str | None) -> Sheet:
    if content.startswith(_OLD_EXCEL):
        raise BadValue(f"{path} is in Excel's old format, or encrypted; save it as xlsx or CSV.")
    try:
        with warnings.catch_warnings(action="ignore"):  # about styles and extensions, which hold no numbers
            sheets = {title: cells for title, cells in _load(content).items() if cells}
    except Exception as error:  # as for the array formats, a damaged file raises many unrelated types
        raise BadValue(f"{path} is a damaged Excel workbook ({error}).") from None
    cells = sheets[_chosen(path, sheets, name)]
    decimal = decimal or decimal_mark([cell.value for cell in cells.values() if isinstance(cell.value, str)])
    cells = _closed_up(cells)
    sheet = read_delimited(path, _exported(cells, decimal), decimal)
    shown_units = defaultdict(set)
    for (_, column), cell in cells.items():
        if cell.is_number and (unit := _format(cell.format).unit) not in ("", "%"):
            shown_units[column].add(unit)
    columns = list(sheet.columns)
    for place, each in enumerate(columns):
        if len(shown_units[place]) == 1 and not (each.unit or trailing_unit(each.name)[1]):
            columns[place] = replace(each, unit=shown_units[place].pop())
    return replace(sheet, columns=columns)


def _chosen(path: Path, sheets: dict[str, _Cells], name: str | None) -> str:
    if not sheets:
        raise BadValue(f"{path} is an empty workbook.")
    if name and name not in sheets:
        raise BadValue(f"{path} has no sheet {name}; {suggestion(name, sheets)}")
    counts = {title: sum(cell.is_number for cell in cells.values()) for title, cells in sheets.items()}
    tables = [title for title in sheets if counts[title]] or list(sheets)  # the others are notes
    if not name and len(tables) > 1:
        fault = f"{path} has the sheets {', '.join(sheets)}; choose one with variable"
        raise Unsaid(fault, {"variable": max(tables, key=counts.__getitem__)})
    return name or tables[0]


def _load(content: bytes) -> dict[str, _Cells]:
    sheets, formulas = _read(content, computed=False)
    if not formulas:
        return sheets
    sheets, _ = _read(content, computed=True)
    # A program that writes formulas leaves their values out, or stores zeros and asks Excel to compute them.
    asks = re.search(rb'fullCalcOnLoad="(1|true)"', zipfile.ZipFile(io.BytesIO(content)).read("xl/workbook.xml"))
    stored = [sheets[title].get(place, _Cell(None, "")).value for title, place in formulas]
    are_placeholders = asks and not any(stored)
    for (title, place), value in zip(formulas, stored, strict=True):
        if value is None or (are_placeholders and value == 0):
            sheets[title][place] = _Cell(UNCOMPUTED, "")
    return sheets


def _read(content: bytes, computed: bool) -> tuple[dict[str, _Cells], list[tuple[str, tuple[int, int]]]]:
    """The cells of each sheet, and where the formulas are unless they are `computed`."""
    import openpyxl  # type: ignore[import-untyped]

    sheets: dict[str, _Cells] = {}
    formulas = []
    for sheet in openpyxl.load_workbook(io.BytesIO(content), read_only=True, data_only=computed).worksheets:
        sheet.reset_dimensions()  # or every row is filled up to the last cell that anyone ever formatted
        cells = sheets[sheet.title] = {}
        for row in filter(None, sheet.iter_rows()):
            for cell in row:
                if cell.value is not None or cell.data_type == "str":  # a formula may give empty text
                    place = cell.row - 1, cell.column - 1
                    cells[place] = _Cell("" if cell.value is None else cell.value, cell.number_format or "")
                    formulas += [(sheet.title, place)] * (cell.data_type == "f")
    return sheets, formulas


def _closed_up(cells: _Cells) -> _Cells:
    """Without the empty columns to the left."""
    filled = sorted({column for _, column in cells})
    steps = (min(right - left, _WIDEST_GAP) for left, right in pairwise(filled))
    moved = dict(zip(filled, accumulate(steps, initial=0), strict=True))
    return {(row, moved[column]): cell for (row, column), cell in cells.items()}


def _exported(cells: _Cells, decimal: str | None) -> str:
    rows: dict[int, dict[int, str]] = defaultdict(dict)
    for (row, column), cell in cells.items():
        rows[row][column] = _text(cell, decimal)
    width = max(map(max, rows.values())) + 1
    text, written = io.StringIO(), 0
    writer = csv.writer(text, delimiter=";", lineterminator="\n")
    for row, texts in sorted(rows.items()):
        text.write("\n" * (row - written))
        writer.writerow(texts.get(column, "") for column in range(width))
        written = row + 1
    return text.getvalue()


def _text(cell: _Cell, decimal: str | None) -> str:
    if not cell.is_number:
        return " ".join(str(cell.value).split())
    shows = _format(cell.format)
    if shows.is_scaled:
        return SCALED
    number = f"{Decimal(repr(cell.value)).scaleb(2):f}" if shows.is_percent else repr(cell.value)
    return number.replace(".", decimal or ".") + "%" * (shows.is_percent or shows.unit == "%")


@lru_cache(maxsize=256)
def _format(code: str) -> _Format:
    bare = _LITERAL.sub("", code).partition(";")[0]
    words = "".join(part[1] or part[2] or "" for part in _LITERAL.finditer(code.partition(";")[0]))
    name, unit = trailing_unit(words.strip())
    return _Format("%" in bare, bool(re.search(r"[0#?],+(?![,0#?])", bare)), "" if name else unit)
