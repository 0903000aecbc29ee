"""Figures of convergence studies and of ensembles."""

from collections.abc import Collection
from itertools import islice
from typing import Any

import numpy as np
from matplotlib.figure import Figure

from hpcfiber.analysis.figures import style
from hpcfiber.analysis.figures.fields import peak_density
from hpcfiber.analysis.figures.mode_choice import panels
from hpcfiber.analysis.figures.view import DEPTH_DB, SpectralAxis, View
from hpcfiber.analysis.output.table import Row
from hpcfiber.analysis.series import coherence as ensemble
from hpcfiber.analysis.series.convergence import all_series, point_keys, series_rows, spacing_key
from hpcfiber.errors import ResultsError
from hpcfiber.formatting import describe_value
from hpcfiber.store.reader import Reader

_MOST_CURVES = 10


def convergence(reader: Reader, cases: Collection[int], over_time: bool) -> Figure:
    """E∞ over the step with guide slopes; or over the run time, to compare what methods cost."""
    chosen = [series for series in all_series(reader) if any(number in cases for number in series.levels)]
    tables = [series_rows(reader, series) for series in chosen[:_MOST_CURVES]]
    key = "run_time" if over_time else spacing_key(tables[0]) if tables else "h"
    tables = [rows for rows in tables if over_time or spacing_key(rows) == key]  # the others need another axis
    known = [row for rows in tables for row in rows if row.get("e_inf")]
    if not known:
        raise ResultsError(f"{reader.path} has no errors to draw; `hpcfiber converge` says which cases are missing.")
    study = reader.study
    keys = point_keys(reader)
    notes = [f"{len(tables)} of the {len(chosen)} points of the sweep"] if len(tables) < len(chosen) else []
    notes += ["some levels are missing"] if any(row["note"] for rows in tables for row in rows) else []
    figure, axes = style.frame(1, len(modes := panels(reader)), "\n".join([study.name, *notes]), (7.5, 4.6))
    name, unit = {"run_time": ("run time", "s"), "h": ("step h", "m"), "dt": ("ΔT", "s")}[key]
    scale, label = style.in_units(name, [row[key] for row in known], unit)
    for mode, panel in zip((each + 1 for each in modes), axes[0], strict=True):
        for colour, rows in enumerate(tables):
            if rows := [row for row in rows if row["mode"] == mode and row.get("e_inf")]:
                values = ", ".join(describe_value(rows[0][each], study.units[each]) for each in keys)
                error_curve(panel, rows, key, scale, style.literal(values), color=f"C{colour}", marker="o")
        if panel.lines:
            if not over_time:
                guide_slopes(panel, [row for row in known if row["mode"] == mode], key, scale, (1, 2))
            style.add_legend(panel, "\n".join(keys))
        style.finish(panel, label, "E∞ (W)" + modes[mode - 1])
    return figure


def error_curve(axes: Any, rows: list[Row], key: str, scale: float, name: str, **look: Any) -> None:
    fitted = rows[0].get("fitted_order")
    label = name if fitted is None or key == "run_time" else f"{name}{': ' * bool(name)}order {fitted:.2f}"
    axes.loglog(
        [row[key] / scale for row in rows], [row["e_inf"] for row in rows], label=label or "E∞", markersize=4, **look
    )


def guide_slopes(axes: Any, rows: list[Row], key: str, scale: float, orders: tuple[float, ...]) -> None:
    """Lines of these orders, and of the highest whole order that a curve shows, fanning out from the largest error."""
    x = np.array([min(row[key] for row in rows), max(row[key] for row in rows)]) / scale
    steepest = round(max(row.get("fitted_order") or 0 for row in rows))
    top, limits = 2 * max(row["e_inf"] for row in rows), axes.get_ylim()
    for order, dashes in zip((*orders, *[steepest] * (steepest > max(orders) + 1)), (":", "--", "-."), strict=False):
        axes.loglog(x, top * (x / x[1]) ** order, dashes, color="0.5", linewidth=0.9, label=f"slope {order:g}")
    axes.set_ylim(limits[0], 1.3 * top)


def coherence(reader: Reader, cases: Collection[int], view: View) -> Figure:
    """The mean spectrum and |g₁₂| of each ensemble."""
    found = (each for each in ensemble.ensembles(reader, cases) if each.seeds > 1)
    shown = list(islice(found, _MOST_CURVES))
    if not shown:
        raise ResultsError(f"Coherence needs two finished seeds, and {reader.path} does not have them yet.")
    more = f"\nthe first {_MOST_CURVES} points of the sweep" if next(found, None) else ""
    figure, axes = style.frame(2, len(modes := panels(reader)), reader.study.name + more, (8.0, 2.9))
    for mode, (upper, lower) in zip(modes, axes.T, strict=True):
        lower.sharex(upper)
        depth: float = DEPTH_DB
        for each in shown:
            along = SpectralAxis.of(each.frequency[mode], each.spectrum[mode], view, 40)
            peak, depth = peak_density(each.frequency[mode], each.spectrum[mode], view), max(depth, along.depth_db)
            values = [describe_value(value, reader.study.units.get(key, "")) for key, value in each.label.items()]
            values += [] if each.has_noise else ["no noise"]
            label = ", ".join([*values, f"{each.seeds} seeds", f"mean |g₁₂| {each.mean_coherence[mode]:.3f}"])
            upper.plot(
                along.x,
                style.decibels(along.density(each.spectrum[mode]), peak),
                linewidth=0.9,
                label=style.literal(label),
            )
            lower.plot(along.x, each.coherence[mode][along.bins], linewidth=0.8)
        upper.set(ylim=view.db or (-depth, 3), **({"xlim": along.limits} if view.band else {}))
        lower.set_ylim(0, 1.04)
        style.finish(upper, along.label, f"mean spectrum per {along.per} (dB)", legend=True)
        style.finish(lower, along.label, "|g₁₂|" + modes[mode])
    return figure
