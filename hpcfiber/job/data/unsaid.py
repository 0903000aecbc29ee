"""Refusals of a data file that more entries next to its path would mend."""

import json
from typing import Any

from hpcfiber.job.problems import BadValue


class Unsaid(BadValue):
    """`fault` ends in a request, and `hint` has entries that meet it."""

    def __init__(self, fault: str, hint: dict[str, Any]) -> None:
        self.fault, self.hint = fault, hint
        has_unit = any(isinstance(value, dict) and "unit" in value for value in hint.values())
        super().__init__(f"{fault}, like {_entries(hint)} next to path{', with the units that it has' * has_unit}.")


def _entries(table: dict[str, Any]) -> str:
    return ", ".join(
        f"{name} = {{ {_entries(value)} }}"
        if isinstance(value, dict)
        else f"{name} = {json.dumps(value, ensure_ascii=False)}"
        for name, value in table.items()
    )
