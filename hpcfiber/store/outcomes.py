"""A case's outcome as its rows of the file, and back."""

import json
import math
import re
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from hpcfiber.model.case import Resolution
from hpcfiber.model.constants import RealArray
from hpcfiber.model.finding import Finding, Severity, describe_finding
from hpcfiber.model.measures import MEASURES
from hpcfiber.model.results.solution import Outcome
from hpcfiber.store import format as fmt


class Row(NamedTuple):
    """All that is stored of a case but its arrays. Format 1 has no `details`."""

    record: np.ndarray
    measures: RealArray  # [mode, measure], in the file's own order
    note: bytes
    details: np.ndarray | None

    def checksum(self, case_hash: bytes, status: int) -> int:
        more = b"" if self.details is None else self.details.tobytes()
        return fmt.record_checksum(case_hash, status, self.record, self.measures, self.note + more)


def to_row(outcome: Outcome, layout: fmt.Layout, run: int, rank: int, data_checksum: int) -> Row:
    modes = layout.modes
    note, names = _note(outcome, layout.datasets[fmt.NOTES].dtype.itemsize), outcome_names(layout)
    record = np.array([(0, data_checksum, outcome.run_time, outcome.steps, run, rank, len(note))], fmt.RECORD_TYPE)
    measures = np.full((modes, len(names)), np.nan) if outcome.measures is None else outcome.measures
    details = None
    if fmt.DETAILS in layout.datasets:
        chosen, estimate = outcome.chosen or ("", 0.0, 0, 0, 0.0), outcome.error_estimate or [math.nan] * modes
        dtype = layout.datasets[fmt.DETAILS].dtype
        details = np.array(
            [(estimate, *chosen, 0, 0, _findings_text(outcome.findings, dtype["findings"].itemsize))], dtype
        )
    return Row(record, in_order(measures, names, layout.measures), note, details)


def outcome_names(layout: fmt.Layout) -> list[str]:
    """The measures of an outcome, in its order."""
    return [*MEASURES, *(each.name for each in layout.named)]


def _note(outcome: Outcome, room: int) -> bytes:
    """Warnings that do not fit lose their words, from the last on, but each keeps its kind."""
    lines = [outcome.error] if outcome.error else outcome.warnings
    for number in reversed(range(len(lines) * (not outcome.error))):
        if len("\n".join(lines).encode(errors="replace")) > room:
            lines[number] = describe_finding(
                Finding(outcome.findings[number].kind, "cut short", remedy="solve it alone")
            )
    return "\n".join(lines).encode(errors="replace")[:room]


def to_outcome(status: int, row: Row, layout: fmt.Layout) -> Outcome:
    note, record = row.note.decode(errors="ignore"), row.record.reshape(())
    if status == fmt.FAILED:
        return Outcome("failed", error=note, steps=int(record["steps"]))
    measures = in_order(row.measures, layout.measures, outcome_names(layout))
    outcome = Outcome("done", measures, _findings(note, row), None, int(record["steps"]), float(record["run_time"]))
    if row.details is None:
        return outcome
    estimate, method, *sizes = row.details.item()[:6]
    is_measured = method or not np.isnan(estimate).all()
    chosen = Resolution(method.decode(), *sizes) if method else None
    return replace(outcome, error_estimate=tuple(estimate.tolist()) if is_measured else (), chosen=chosen)


def in_order(values: RealArray, names: list[str], wanted: list[str]) -> RealArray:
    """The last axis, by the wanted names. A measure that is newer than the file is NaN."""
    if names == wanted:
        return values
    missing = np.full(values.shape[:-1], np.nan)
    return np.stack([values[..., names.index(name)] if name in names else missing for name in wanted], axis=-1)


def _findings_text(findings: tuple[Finding, ...], room: int) -> bytes:
    if not findings:
        return b"[]"
    entries = [
        {"kind": each.kind, "severity": each.severity, "mode": None if each.mode is None else each.mode + 1}
        | {"advice": each.advice}
        for each in findings
    ]
    while len(text := json.dumps(entries, separators=(",", ":")).encode()) > room:
        entries.pop()
    return text


def _findings(note: str, row: Row) -> tuple[Finding, ...]:
    """They keep the words in which they were written."""
    if not note:
        return ()
    entries = [] if row.details is None else json.loads(row.details["findings"].item())
    findings = []
    for number, sentence in enumerate(note.splitlines()):
        kind, _, rest = sentence.partition(": ")
        observation, _, remedy = rest.removesuffix(".").rpartition("; ")
        if number < len(entries):
            entry = entries[number]
            mode = entry["mode"] and entry["mode"] - 1
            findings.append(Finding(kind, observation, entry["advice"], remedy, mode, Severity(entry["severity"])))
        else:
            findings.append(Finding(kind, observation, _advice_of_format_1(remedy), remedy))
    return tuple(findings)


def _advice_of_format_1(remedy: str) -> dict[str, float | str]:
    """That format has only the sentence, whose wording is as fixed as the rest of it."""
    return {key: int(count) for key, count in re.findall(r"(grid\.points|solver\.steps) to (?:about )?(\d+)", remedy)}
