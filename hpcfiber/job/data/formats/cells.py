"""The number in one cell of a text table."""

import re
from contextlib import suppress
from decimal import Decimal

from hpcfiber.job.data.unsaid import Unsaid
from hpcfiber.job.problems import BadValue, shown
from hpcfiber.job.values import numbers

_NOT_FINITE = re.compile(r"[+-]?(nan|inf(inity)?)|#.*|n/?a", re.IGNORECASE)
_COMPLEX = re.compile(r"\(?[+-]?[\d.]+(e[+-]?\d+)? ?([+-]{1,2} ?[\d.]+(e[+-]?\d+)?)?[ij]\)?", re.IGNORECASE)
_PERCENT = re.compile(r"(.*[\d.]) ?%")
# What stands for a workbook's cell that cannot be read, in the manner of #DIV/0!.
UNCOMPUTED, SCALED = "#FORMULA!", "#SCALED!"
_CELL_FAULTS = {
    UNCOMPUTED: "the cell has a formula with no stored value; open the workbook in Excel or LibreOffice, and save it.",
    SCALED: "the cell's format shows its number divided by 1000 or more; format it as a plain number.",
}


def is_numeric(cell: str) -> bool:
    cell = numbers.plain(cell[:200]).removesuffix("%").rstrip()
    return bool(numbers.NUMBER.fullmatch(cell) or _NOT_FINITE.fullmatch(cell) or _COMPLEX.fullmatch(cell))


def decimal_mark(cells: list[str]) -> str | None:
    """The mark of the first number that proves one. A number that then contradicts it is refused."""
    marked = (cell[:200].rstrip("% \xa0") for cell in cells if "," in cell or "." in cell)
    found = (numbers.NUMBER.fullmatch(numbers.plain(cell)) for cell in marked)
    return next(filter(None, (numbers.proven_mark(number) for number in found if number)), None)


def cell_value(cell: str, decimal: str | None, in_percent: bool) -> float | complex:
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
