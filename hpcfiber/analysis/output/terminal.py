"""A table that fits the width of a terminal."""

import re
import textwrap
from collections.abc import Collection
from typing import NamedTuple

from hpcfiber.analysis.output.table import Table

_GAP = 2
_LEAST_HEADING = 9  # a heading is folded down to this width, or to that of its cells
_LONGEST_TEXT = 30  # a longer cell goes on in the next line


class _Strip(NamedTuple):
    """One column, as text."""

    key: str
    heading: str
    cells: list[str]
    is_text: bool
    width: int


def fitted(
    table: Table, width: int, labels: Collection[str] = ("case", "mode"), needed: Collection[str] | None = None
) -> str:
    """What all rows share stands above them, and a single case reads downwards.

    Columns that find no room go into further blocks, each of which repeats the `labels`. If `needed` is given, only
    those do, and the rest are named instead.
    """
    headings, lines = table.readable()
    if not lines:
        return ""
    strips = [
        _strip(column.key, heading, list(cells), table.is_text(column))
        for column, heading, cells in zip(table.columns, headings, zip(*lines, strict=True), strict=True)
    ]
    cases = {row.get("case", place) for place, row in enumerate(table.rows)}
    if len(cases) == 1 and len(lines) <= 4:
        return _downwards(strips, width)
    varying = [strip for strip in strips if len(set(strip.cells)) > 1] or strips[:1]
    shared = [_as_fact(strip) for strip in strips if strip not in varying and strip.cells[0] not in ("-", "")]
    repeated = [strip for strip in varying if strip.key in labels]
    if _width_of(repeated) > width // 2:
        repeated = repeated[:1]
    blocks: list[list[_Strip]] = [[]]
    left_out = []
    for strip in varying:
        if _width_of([*blocks[-1], strip]) <= width:
            blocks[-1].append(strip)
        elif needed is None or strip.key in needed:
            blocks.append([*(each for each in repeated if each is not strip), strip])
        else:
            left_out.append(strip.key)
    parts = [wrapped("In every row: " + ", ".join(shared) + ".", width)] if shared else []
    parts += [_block(block) for block in blocks if block]
    parts += [wrapped(f"Not shown: {', '.join(left_out)}. Choose with --columns.", width)] if left_out else []
    return "\n".join(parts)


def wrapped(text: str, width: int) -> str:
    """No line is broken at a no-break space, which becomes a plain one."""
    lines = textwrap.wrap(text, width, subsequent_indent="  ", break_on_hyphens=False)
    return "".join(line.replace("\xa0", " ") + "\n" for line in lines)


def _as_fact(strip: _Strip) -> str:
    name, _, unit = strip.heading.removesuffix("]").partition(" [")
    fact = f"{name} = {strip.cells[0]} {unit}".strip()
    return fact.replace(" ", "\xa0") if len(fact) < 50 else fact


def _strip(key: str, heading: str, cells: list[str], is_text: bool) -> _Strip:
    widest = min(max(map(len, cells)), _LONGEST_TEXT)
    return _Strip(key, heading, cells, is_text, max(widest, *map(len, _folded(heading, max(widest, _LEAST_HEADING)))))


def _folded(heading: str, width: int) -> list[str]:
    """The name in lines that end at a dot or an underscore, and then the unit."""
    name, bracket, unit = heading.partition(" [")
    lines = [""]
    for word in re.findall(r"[^._]+[._]?", name):
        if lines[-1] and len(lines[-1] + word) > width:
            lines.append("")
        lines[-1] += word
    return [*lines, f"[{unit}" if bracket else ""]


def _width_of(strips: list[_Strip]) -> int:
    return sum(strip.width + _GAP for strip in strips) - _GAP


def _block(strips: list[_Strip]) -> str:
    def lines_of(cells: list[list[str]], is_heading: bool = False) -> list[str]:
        height = max(map(len, cells))
        padded = [[""] * (height - len(c)) + c if is_heading else c + [""] * (height - len(c)) for c in cells]
        return [
            (" " * _GAP)
            .join((str.ljust if s.is_text else str.rjust)(c, s.width) for s, c in zip(strips, line, strict=True))
            .rstrip()
            for line in zip(*padded, strict=True)
        ]

    lines = [line for line in lines_of([_folded(strip.heading, strip.width) for strip in strips], True) if line]
    lines += lines_of([["-" * strip.width] for strip in strips])
    for cells in zip(*(strip.cells for strip in strips), strict=True):
        lines += lines_of(
            [textwrap.wrap(c, s.width) if len(c) > s.width else [c] for s, c in zip(strips, cells, strict=True)]
        )
    return "".join(f"{line}\n" for line in lines)


def _downwards(strips: list[_Strip], width: int) -> str:
    strips = [strip for strip in strips if set(strip.cells) - {"-", ""}]
    indent = min(max((len(strip.heading) for strip in strips), default=0) + _GAP, width // 2)
    own = max((len(c) for strip in strips if len(set(strip.cells)) > 1 for c in strip.cells), default=0) + _GAP
    lines = []
    for strip in strips:
        text = "".join(cell.ljust(own) for cell in strip.cells) if len(set(strip.cells)) > 1 else strip.cells[0]
        lines += textwrap.wrap(f"{strip.heading} ".ljust(indent) + text, width, subsequent_indent=" " * indent)
    return "".join(f"{line}\n" for line in lines)
