"""A warning about a result, as data. `hpcfiber.formatting` puts it into words."""

from dataclasses import dataclass, field
from enum import StrEnum
from typing import Any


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
