"""Errors against a reference, and the orders of convergence that they show."""

import math
import statistics
from collections.abc import Callable, Iterator
from itertools import islice
from typing import NamedTuple

import numpy as np

from hpcfiber.analysis.cases.columns import swept_columns
from hpcfiber.analysis.cases.overview import warnings_once
from hpcfiber.analysis.output.table import Column, Row, Table
from hpcfiber.errors import ResultsError
from hpcfiber.formatting import describe_values
from hpcfiber.model.constants import ComplexArray
from hpcfiber.model.results.comparison import resampled
from hpcfiber.model.results.solution import Solution
from hpcfiber.store.reader import Reader

_RESOLUTION_KEYS = {"grid.points", "solver.steps", "solver.step", "solver.tolerance", "solver.accuracy"}
ERROR_COLUMNS = [
    Column("e_inf", "W", ".3e"),
    Column("order", "", ".2f"),
    Column("fitted_order", "", ".2f"),
    Column("e_inf_rel", "", ".2e"),
    Column("e_l2", "W s^0.5", ".2e"),
    Column("e_l2_rel", "", ".2e"),
    Column("e_field_rel", "", ".2e"),
]


class Series(NamedTuple):
    levels: list[int]  # case numbers, the coarsest first
    reference: int


def resolution_axes(reader: Reader) -> list[int]:
    """Without [convergence], an axis that sweeps only the resolution serves as the series."""
    axes = reader.study.axes
    return (
        []
        if reader.study.levels
        else [n for n, axis in enumerate(axes) if axis.values.keys() <= _RESOLUTION_KEYS and len(axis) > 1]
    )


def has_series(reader: Reader) -> bool:
    return bool(reader.study.levels) or len(resolution_axes(reader)) == 1


def all_series(reader: Reader) -> Iterator[Series]:
    study = reader.study
    if not has_series(reader):
        raise ResultsError(
            f"{reader.path} has no convergence study; add [convergence] with levels = 4 to the job, "
            "and run it with --extend."
        )
    numbers = np.arange(study.case_count).reshape(*study.shape, study.cases_per_point)
    if not study.levels:
        (axis,) = resolution_axes(reader)
        values = study.axes[axis].values
        sizes = zip(*([v if key.endswith("s") else -v for v in values[key]] for key in sorted(values)), strict=True)
        fineness = [position for _, position in sorted((size, position) for position, size in enumerate(sizes))]
        numbers = np.moveaxis(numbers[..., 0], axis, -1)[..., fineness]
    for *levels, reference in numbers.reshape(-1, numbers.shape[-1]).tolist():
        yield Series(levels, reference)


def convergence_table(reader: Reader) -> Table:
    """A row for each level and mode of every series. What is missing has a `note`."""
    rows = [row for series in all_series(reader) for row in series_rows(reader, series)]
    columns = [*swept_columns(reader.study), *map(Column, ("mode", "case", "points", "steps")), Column("h", "m")]
    return Table([*columns, *ERROR_COLUMNS, Column("run_time", "s", ".3g"), Column("note")], rows)


def series_rows(reader: Reader, series: Series) -> list[Row]:
    best = reader.solution(series.reference)
    reference, reference_note = _output(best, f"the reference, case {series.reference},")
    by_mode: list[list[Row]] = [[] for _ in range(reader.modes)]
    for number in series.levels:
        solution = reader.solution(number)
        case, (field, note) = solution.case, _output(solution, "this level")
        steps = case.solver.steps or (solution.outcome.steps if field is not None else None)
        row: Row = reader.study.swept_values(number) | {
            "case": number,
            "points": case.grid.points or None,
            "steps": steps,
        }
        row |= {
            "h": case.fiber.length / steps if steps else None,
            "dt": case.grid.dt if case.grid.points else None,
            "reference": series.reference,
        }
        row |= {"asked": (case.solver.steps, case.solver.tolerance)}
        row |= {"run_time": solution.outcome.run_time if field is not None else None}
        row |= {"note": "; ".join(filter(None, (note, reference_note))) or None}
        expected = None
        if field is not None and reference is not None:
            is_same_window = case.grid.window == best.grid.window
            expected = reference if is_same_window else resampled(reference, best.grid, case.grid)
            if case.has_noise and not is_same_window:
                expected, row["note"] = None, "the reference has another window, and so other noise"
        for mode, rows in enumerate(by_mode):
            rows.append(row | {"mode": mode + 1})
            if field is not None and expected is not None:
                rows[-1] |= errors(field[mode], expected[mode], case.grid.dt)
    for rows in by_mode:
        _add_orders(rows)
    return [row for rows in by_mode for row in rows]


def _output(solution: Solution, subject: str) -> tuple[ComplexArray | None, str | None]:
    """The last snapshot, or else why there is none."""
    try:
        return solution.output(), None
    except ResultsError:
        outcome = solution.outcome
        if outcome.status == "done" and not solution.case.snapshots:
            return None, f"{subject} kept no field"
        is_damaged = outcome.status == "done" or outcome.findings
        return None, f"{subject} {'is damaged' if is_damaged else 'failed' if outcome.error else 'is pending'}"


def errors(field: ComplexArray, reference: ComplexArray, dt: float) -> dict[str, float]:
    """E∞ is the paper's: the largest difference in power at the points of the coarser grid."""
    reference = _on_points(reference, len(field))
    expected = np.abs(reference) ** 2
    difference = np.abs(field) ** 2 - expected
    e_inf, e_l2 = float(np.abs(difference).max()), _norm(difference)
    if not expected.any():
        return {"e_inf": e_inf, "e_l2": e_l2 * math.sqrt(dt)}
    return {
        "e_inf": e_inf,
        "e_inf_rel": e_inf / float(expected.max()),
        "e_l2": e_l2 * math.sqrt(dt),
        "e_l2_rel": e_l2 / _norm(expected),
        "e_field_rel": _norm(field - reference) / _norm(reference),
    }


def _norm(values: np.ndarray) -> float:
    size = float(np.abs(values).max())
    return size * math.sqrt((np.abs(values / size) ** 2).sum()) if size else 0.0


def _on_points(field: ComplexArray, points: int) -> ComplexArray:
    """The field on another grid of the same window: its own samples if the grids nest, else its Fourier series."""
    if len(field) % points == 0:
        return field[:: len(field) // points]
    folded = np.zeros(points, complex)
    np.add.at(folded, np.fft.ifftshift(np.arange(len(field)) - len(field) // 2) % points, np.fft.fft(field))
    return np.fft.ifft(folded) * (points / len(field))


def spacing_key(rows: list[Row]) -> str:
    """What a series refines: the step, unless the same steps or tolerance were asked of every level."""
    return "h" if len({row["asked"] for row in rows}) > 1 else "dt"


def _add_orders(rows: list[Row]) -> None:
    key = spacing_key(rows)
    logs = [(math.log(row[key]), math.log(row["e_inf"])) if row.get("e_inf") else None for row in rows]
    for row, coarser, finer in zip(rows[1:], logs, logs[1:], strict=False):
        if coarser and finer and coarser[0] != finer[0]:
            row["order"] = (finer[1] - coarser[1]) / (finer[0] - coarser[0])
    known = [pair for pair in logs if pair]
    if len({spacing for spacing, _ in known}) > 1:
        fitted = statistics.linear_regression(*zip(*known, strict=True)).slope
        for row in rows:
            row["fitted_order"] = fitted


def as_text(reader: Reader, table: Table, render: Callable[[Table], str]) -> str:
    """A small table for each point of the sweep and each mode, under a line that names them."""
    study = reader.study
    groups: dict[tuple[int, int], list[Row]] = {}
    for row in table.rows:
        groups.setdefault((row["reference"], row["mode"]), []).append(row)
    hidden = {*study.units, "mode", "fitted_order"} | (
        {"note"} if not any(row["note"] for row in table.rows) else set()
    )
    parts = []
    for (number, mode), rows in groups.items():
        case, fitted = reader.solution(number).case, rows[0].get("fitted_order")
        values = describe_values({key: rows[0][key] for key in point_keys(reader)} | {"mode": mode}, study.units)
        stepping = f"{case.solver.steps} steps" if case.solver.steps else f"tolerance {case.solver.tolerance:g}"
        settings = "not solved" if case.is_automatic else f"{case.solver.method}, {case.grid.points} points, {stepping}"
        parts.append(
            f"{values}\n{render(Table([column for column in table.columns if column.key not in hidden], rows))}"
            f"fitted order {'unknown' if fitted is None else f'{fitted:.2f}'}, against case {number}: "
            f"{settings}\n"
        )
    return "\n".join(parts)


def point_keys(reader: Reader) -> list[str]:
    """The swept keys that tell one series from another."""
    return [
        key
        for number, axis in enumerate(reader.study.axes)
        if number not in resolution_axes(reader)
        for key in axis.values
    ]


def remarks(reader: Reader, table: Table) -> list[str]:
    """What is missing from the table, and the warnings of its references, whose faults it cannot show."""
    notes = {row["case"]: row["note"] for row in table.rows if row["note"]}
    lines = [
        f"Warning: the error of case {number} is unknown, since {note}." for number, note in islice(notes.items(), 10)
    ]
    lines += [f"Warning: the errors of {len(notes) - 10:,} more cases are unknown."] if len(notes) > 10 else []
    references = dict.fromkeys(row["reference"] for row in table.rows)
    return lines + warnings_once(reader.study, ((number, reader.outcome(number).findings) for number in references))
