"""Excel workbooks. A sheet is read as the text table that Excel would export."""

import csv
import io
import warnings
from pathlib import Path

from hpcfiber.job.data.delimited import read_delimited
from hpcfiber.job.data.sheet import Sheet
from hpcfiber.job.problems import BadValue, suggestion

_OLD_EXCEL = b"\xd0\xcf\x11\xe0"


def is_workbook(content: bytes) -> bool:
    return content.startswith(_OLD_EXCEL) or (content.startswith(b"PK") and b"xl/workbook" in content)


def read_workbook(path: Path, content: bytes, name: str | None, decimal: str | None) -> Sheet:
    if content.startswith(_OLD_EXCEL):
        raise BadValue(f"{path} is in Excel's old format, or encrypted; save it as xlsx or CSV.")
    import openpyxl  # type: ignore[import-untyped]

    try:
        with warnings.catch_warnings(action="ignore"):  # about styles and extensions, which hold no numbers
            book = openpyxl.load_workbook(io.BytesIO(content), data_only=True)
    except Exception as error:  # as for the array formats, a damaged file raises many unrelated types
        raise BadValue(f"{path} is a damaged Excel workbook ({error}).") from None
    sheets = {sheet.title: list(sheet.values) for sheet in book.worksheets}
    sheets = {title: rows for title, rows in sheets.items() if any(cell is not None for row in rows for cell in row)}
    if name and name not in sheets:
        raise BadValue(f"{path} has no sheet {name}; {suggestion(name, sheets)}")
    with_numbers = [title for title, rows in sheets.items() if any(type(c) in (int, float) for r in rows for c in r)]
    name = name or (with_numbers[0] if len(with_numbers) == 1 else None)  # the others are notes
    if not name and len(sheets) != 1:
        raise BadValue(f'{path} has the sheets {", ".join(sheets) or "none"}; choose one with variable = "NAME".')
    rows, text = sheets[name or next(iter(sheets))], io.StringIO()
    margin = min(column for row in rows for column, cell in enumerate(row) if cell is not None)
    csv.writer(text, delimiter=";", lineterminator="\n").writerows(
        [" ".join(cell.split()) if isinstance(cell, str) else cell for cell in row[margin:]] for row in rows
    )
    return read_delimited(path, text.getvalue(), decimal)
