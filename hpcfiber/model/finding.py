"""A warning about a result, as data and as a sentence."""

import json
import re
from dataclasses import dataclass, field
from enum import StrEnum
from typing import Any

from hpcfiber.errors import one_line
from hpcfiber.formatting import quantity


class Severity(StrEnum):
    error = "error"  # there is no usable answer
    warning = "warning"  # the answer may well be wrong
    note = "note"  # the answer is that of the job, which may not be what a real fiber does


@dataclass(frozen=True)
class Finding:
    kind: str  # as docs/warnings.md lists it
    observation: str  # what was seen, as a clause
    advice: dict[str, Any] = field(default_factory=dict)  # the job's keys to change, with their new values in SI
    remedy: str = ""  # what to do, as a clause, where `advice` cannot say it
    mode: int | None = None  # from 0; None if it concerns the whole case
    severity: Severity = Severity.warning

    @property
    def demand(self) -> tuple[float, ...]:
        """Larger for advice that costs more to follow."""
        advice = self.advice
        return advice.get("solver.steps", 0), advice.get("grid.points", 0), -advice.get("solver.tolerance", 1)


def describe_finding(finding: Finding) -> str:
    """One sentence: the kind of warning, what was seen, and what to do."""
    changes = [f"{key} to {_advised_value(key, value)}" for key, value in finding.advice.items()]
    remedy = finding.remedy or re.sub(r"(?<!accuracy) to (?=\d)", " to about ", f"set {' and '.join(changes)}", count=1)
    return one_line(f"{finding.kind}: {finding.observation}; {remedy}.")


def _advised_value(key: str, value: float | str) -> str:
    if isinstance(value, str | bool):
        return json.dumps(value)
    if key == "grid.window":
        return quantity(value, "s")
    return str(value) if isinstance(value, int) else f"{value:{'g' if key == 'solver.accuracy' else '.0e'}}"
