"""What a results file holds: its cases as a table, and its state in a few lines."""

from collections.abc import Iterable
from itertools import zip_longest

import numpy as np

from hpcfiber.analysis.table import Column, Row, Table
from hpcfiber.formatting import counted, describe_finding, describe_values
from hpcfiber.model.finding import Finding, Severity
from hpcfiber.model.measures import MEASURES
from hpcfiber.model.study import Study
from hpcfiber.store import format as fmt
from hpcfiber.store.checkpoints import Checkpoints
from hpcfiber.store.reader import Reader

_MOST_FAILURES = 10
_ACCURACY_COLUMNS = [Column("error_estimate", "", ".1e"), Column("window", "s", ".4g"), Column("tolerance", "", ".0e")]


def swept_columns(study: Study) -> list[Column]:
    return [Column(key, unit, ".6g") for key, unit in study.units.items()]


def case_table(reader: Reader) -> Table:
    """One row for each case and mode."""
    study, rows = reader.study, []
    for number in range(study.case_count):
        outcome, case = reader.outcome(number), reader.case(number)
        shared: Row = {"case": number, **case.params, "level": study.level(number), "status": outcome.status}
        shared |= {"findings": outcome.findings, "warnings": tuple(outcome.warnings)}
        shared |= {"error": outcome.error if outcome.status == "failed" else None}
        if resolution := outcome.chosen or (None if case.is_automatic else case.resolution):
            shared |= resolution._asdict() | {"steps": None, "tolerance": resolution.tolerance or None}
        if outcome.measures is not None:
            shared |= {"steps": outcome.steps, "run_time": outcome.run_time}
        values = outcome.measures.tolist() if outcome.measures is not None else [[]] * reader.modes
        for mode, (each, estimate) in enumerate(zip_longest(values, outcome.error_estimate), 1):
            rows.append(shared | {"mode": mode, "error_estimate": estimate} | dict(zip(MEASURES, each, strict=False)))
    columns = [Column("case"), *swept_columns(study), *([Column("level")] if study.levels else [])]
    columns += map(Column, ("mode", "status", "method", "points", "steps"))
    columns += [Column(name, each.unit, f".{each.digits}g") for name, each in MEASURES.items()]
    columns += [Column("run_time", "s", ".3g"), Column("warnings"), Column("error")]
    # Programs may count on the places of the released columns, so newer ones come last.
    return Table([*columns, *_ACCURACY_COLUMNS], rows)


def abridged(table: Table) -> Table:
    """For people: the error beside the status, warnings by their kind alone, and no column that stays empty."""
    rows = [row | {"warnings": tuple(each.kind for each in row["findings"])} for row in table.rows]
    by_key = {column.key: column for column in table.columns}
    order = [key for key in by_key if by_key[key] not in _ACCURACY_COLUMNS]
    for key, before in (("error_estimate", "method"), ("window", "points"), ("tolerance", "steps")):
        order.insert(order.index(before), key)
    optional = "warnings", "error", "error_estimate", "tolerance"
    shown = (key for key in order if key not in optional or any(row.get(key) not in (None, ()) for row in rows))
    return Table([by_key[key] for key in shown], rows)


def warnings_once(study: Study, warned: Iterable[tuple[int, Iterable[Finding]]]) -> list[str]:
    """Each kind of warning once, with how many cases have it, and in full for the case whose advice costs most."""
    kinds: dict[str, list[tuple[int, Finding]]] = {}
    for number, findings in warned:
        for finding in findings:
            kinds.setdefault(finding.kind, []).append((number, finding))
    lines = []
    for found in kinds.values():
        # In a convergence study, only the advice of level 0 is in the job's own terms.
        number, worst = max(found, key=lambda each: (-(each[0] % study.cases_per_point), each[1].demand))
        more = f" and {len(found) - 1:,} more" if found[1:] else ""
        level = "the reference" if study.level(number) == "reference" else f"level {study.level(number)}"
        scope = f" This advice is for {level}, not level 0." if number % study.cases_per_point and worst.advice else ""
        label = "Note on" if worst.severity == Severity.note else "Warning in"
        lines.append(f"{label} case {number}{more}. {describe_finding(worst)}{scope}")
    return lines


def file_warnings(reader: Reader) -> list[str]:
    reader.check_records()
    noted = np.flatnonzero((reader.status == fmt.DONE) & (reader.records["note_bytes"] > 0)).tolist()
    return warnings_once(reader.study, ((n, reader.outcome(n).findings) for n in sorted([*noted, *reader.damaged])))


def accuracy_line(reader: Reader) -> list[str]:
    """How large the finished cases' errors are, or that they were not measured. A convergence study has `converge`."""
    reader.check_records()
    errors = reader.error_estimates[reader.status == fmt.DONE].max(axis=1)
    measured = errors[~np.isnan(errors)]
    if not len(errors) or (reader.study.levels and len(measured) < len(errors)):
        return []
    if len(measured) == len(errors):
        return [f"The {'largest ' * (len(errors) > 1)}estimated error is {measured.max():.1e}."]
    which = f" of {counted(len(errors) - len(measured), 'case')}" * bool(len(measured))
    return [f"The error{which} was not measured; set solver.verify = true, or solver.accuracy in place of the steps."]


def failures(reader: Reader) -> list[str]:
    reader.check_records()
    failed, study, lines = np.flatnonzero(reader.status == fmt.FAILED).tolist(), reader.study, []
    for number in failed[:_MOST_FAILURES]:
        values = describe_values(study.swept_values(number), study.units)
        lines.append(f"Case {number}{f' ({values})' if values else ''} failed. {reader.outcome(number).error}")
    more = len(failed) - len(lines)
    return lines + (
        [f"{counted(more, 'more case')} failed; see `hpcfiber table --where status=failed`."] if more else []
    )


def status_table(reader: Reader) -> Table:
    """`started` and `damaged` are counted among the pending too."""
    reader.check_records()
    counts = dict(zip(fmt.STATUSES, np.bincount(reader.status, minlength=3).tolist(), strict=True))
    started = Checkpoints(reader.path.resolve(), reader.rows.layout.file_id).numbers()
    row: Row = {"name": reader.study.name, "cases": len(reader.status)}
    row |= {name: counts[name] for name in ("done", "failed", "pending")}
    row |= {"started": sum(not reader.status[number] for number in started if number < len(reader.status))}
    row |= {"damaged": len(reader.damaged), "runs": len(reader.rows.runs())}
    row |= {"solver_time": float(reader.records["run_time"][reader.status == fmt.DONE].sum())}
    return Table([Column(key, "s" if key == "solver_time" else "", ".3g") for key in row], [row])
