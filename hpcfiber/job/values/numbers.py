"""Numbers as people type them."""

import re
import unicodedata

from hpcfiber.job.problems import BadValue, shown

_SUPERSCRIPT = re.compile("[⁺⁻]?[⁰¹²³⁴⁵⁶⁷⁸⁹]+")
_SIGNS = str.maketrans("−–—‐‑‒’ʼ", "------''", "\u200b\u200e\u200f\u2060\ufeff\xad")

_DIGITS = r"\d{1,3}(?:[ '_]\d{3}(?!\d))+(?:[.,]\d+)?|\d[\d.,]*|[.,]\d+"
_TEN_TO = r"10 ?(?:\^|\*\*) ?\(?(?P<{}>[+-]?\d{{1,4}})(?!\d)\)?"
NUMBER = re.compile(
    rf"(?P<sign>[+-]?) ?(?:{_TEN_TO.format('alone')}"
    rf"|(?P<digits>{_DIGITS})(?:[eEdD](?P<letter>[+-]?\d{{1,4}})(?!\d)| ?[x×*·⋅] ?{_TEN_TO.format('times')})?)",
    re.ASCII,
)


def plain(text: str) -> str:
    """The text with one kind of minus and of space, and ^ for superscripts."""
    # Superscripts go first: NFKC would turn 10³ into 103.
    text = unicodedata.normalize("NFKC", _SUPERSCRIPT.sub(r"^\g<0>", text))
    return " ".join(text.translate(_SIGNS).split())


def proven_mark(number: re.Match[str]) -> str | None:
    """The decimal mark that this number proves its writer uses, if it proves one."""
    digits = number["digits"] or ""
    marks = re.findall("[.,]", digits)
    if len(set(marks)) == 2 or (len(marks) == 1 and (number["letter"] or number["times"])):
        return marks[-1]
    if len(marks) > 1:
        return "." if marks[0] == "," else ","
    return marks[0] if marks and not re.fullmatch(r"[1-9]\d{0,2}[.,]\d{3}", digits) else None


def value_of(number: re.Match[str], decimal: str | None = None) -> float:
    """`decimal` is the decimal mark, where it is known from elsewhere."""
    exponent = number["alone"] or number["letter"] or number["times"] or "0"
    digits = number["digits"] or "1"
    decimal = decimal or proven_mark(number)
    if decimal is None and "," in digits:
        raise BadValue(
            f"{shown(number[0])} could mean {digits.replace(',', '')} or {digits.replace(',', '.')}; write one of them."
        )
    whole, _, fraction = digits.partition(decimal or ".")
    is_grouped = re.fullmatch(r"[1-9]\d{0,2}([ '_.,])\d{3}(\1\d{3})*", whole)
    if not (is_grouped or whole.isdigit() or not whole) or not (fraction.isdigit() or not fraction):
        raise BadValue(f'{shown(number[0])} is not a number with "{decimal or "."}" as its decimal mark.')
    return float(f"{number['sign']}{re.sub(r'[^0-9]', '', whole)}.{fraction}e{exponent}")


def parse_number(text: str, decimal: str | None = None) -> float:
    number = NUMBER.fullmatch(plain(text[:200]))
    if not number or len(text) > 200:
        raise BadValue(f"{shown(text)} is not a number.")
    return value_of(number, decimal)
