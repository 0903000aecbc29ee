"""The name and the unit in the title of a column."""

import re
from functools import lru_cache

from hpcfiber.job.values import numbers, units

_OTHER_UNITS = re.compile(
    r"%|per ?cent|pct|sqrt ?\(W\)|√W|(db[mwc]?|counts|a\.u\.?|arb\.? ?u(nits?)?\.?)( ?/.+)?", re.IGNORECASE
)


def split_title(title: str) -> tuple[str, str]:
    """A column's name and unit, from "Loss (dB/km)", "loss [dB/km]", "wavelength / nm" or "wavelength in nm".

    A unit that nothing but a space sets off, as in "Loss dB/km", stays in the name: see `trailing_unit`.
    """
    title = numbers.plain(title[:300])
    name, unit = trailing_unit(title)
    if re.match(r"[^/(\[]+/|sqrt", unit) and not name.endswith((",", "/", " in")):
        return title, ""
    if unit.startswith("/") and units.is_unit_of(unit, units.GAMMA):
        return name, unit
    parts = re.fullmatch(r"(.*?) ?(?:\[(.*)\]|\((.*)\)|(?:/|, | in )(.+))", title)
    return (parts[1].strip(), (parts[2] or parts[3] or parts[4] or "").strip()) if parts else (title, "")


@lru_cache(maxsize=4096)
def trailing_unit(title: str) -> tuple[str, str]:
    """The words before a unit that ends the title, and that unit; or the whole title, and no unit."""
    for start in (0, *(gap.end() for gap in re.finditer("[ _:-]+", title))):
        name, unit = title[:start].rstrip(" _:-"), title[start:]
        if _is_unit(unit, name):
            return name, unit
    return title, ""


def _is_unit(text: str, before: str) -> bool:
    if "/" not in text and re.search(r"(^|[ _=])[\d.,]+$", before):
        return False  # "Pump 10 mW" tells the traces apart, and says nothing of their unit
    if _OTHER_UNITS.fullmatch(text):
        return True
    first = re.split("[ _/]", text)[0]
    # S and PM are more likely labels than seconds and picometres.
    is_label = first.isalpha() and (len(first) == 1 or first.isupper() or first == "as")
    return (not is_label or bool(before and text.startswith(f"{first}/"))) and units.is_known(text)
