"""The warnings of a format-1 file, which holds them only as sentences."""

import re

from hpcfiber.model.finding import Finding


def findings_in(note: str) -> tuple[Finding, ...]:
    """Their wording is kept. Of their advice, the counts are recovered, by which cases are ranked."""
    findings = []
    for sentence in note.splitlines():
        kind, _, rest = sentence.partition(": ")
        observation, _, remedy = rest.removesuffix(".").rpartition("; ")
        counts = re.findall(r"(grid\.points|solver\.steps) to (?:about )?(\d+)", remedy)
        findings.append(Finding(kind, observation, {key: int(count) for key, count in counts}, remedy))
    return tuple(findings)
