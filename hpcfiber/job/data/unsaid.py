"""Refusals of a data file that more entries next to its path would mend."""

import json
from typing import Any

from hpcfiber.job.problems import BadValue
from hpcfiber.job.values.kinds import Kind, ReadContext, spelling

_MOST_TRIALS = 8  # a file needs an entry for each column that is read, and a few more


class Unsaid(BadValue):
    """`fault` ends in a request, and `hint` has entries that meet it."""

    def __init__(self, fault: str, hint: dict[str, Any]) -> None:
        self.fault, self.hint = fault, hint
        has_unit = any(isinstance(value, dict) and "unit" in value for value in hint.values())
        super().__init__(f"{fault}, like {_entries(hint)} next to path{', with the units that it has' * has_unit}.")


def as_entries(raw: Any) -> dict[str, Any]:
    """A reference to a data file as a table, unchecked."""
    return {spelling(str(name)): each for name, each in raw.items()} if isinstance(raw, dict) else {"path": raw}


def read_with_whole_hint(kind: Kind, raw: Any, context: ReadContext) -> Any:
    """A reader stops at the first thing that it lacks. Its hint is tried, so that one refusal can give all of them."""
    try:
        return kind.read(raw, context)
    except Unsaid as error:
        fault, hint = error.fault, error.hint
    given = as_entries(raw)
    for _ in range(_MOST_TRIALS):
        try:
            flaw = getattr(kind.read(given | hint, context), "flaw", None)  # which is refused later
            if flaw and flaw.unit_advice:
                raise BadValue(f"{flaw.fault}; {flaw.unit_advice}.")
        except Unsaid as error:
            hint = hint | error.hint
            continue
        except BadValue as error:
            raise BadValue(f"{Unsaid(fault, hint)} With that, this remains: {error}") from None
        break
    raise Unsaid(fault, hint)


def _entries(table: dict[str, Any]) -> str:
    return ", ".join(
        f"{name} = {{ {_entries(value)} }}"
        if isinstance(value, dict)
        else f"{name} = {json.dumps(value, ensure_ascii=False)}"
        for name, value in table.items()
    )
