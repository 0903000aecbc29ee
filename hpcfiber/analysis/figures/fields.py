"""Figures of one case."""

from itertools import islice
from typing import Any

import numpy as np
from matplotlib.figure import Figure

from hpcfiber.analysis.figures import style
from hpcfiber.analysis.figures.style import DEPTH_DB, SpectralAxis
from hpcfiber.formatting import quantity
from hpcfiber.model.constants import RealArray
from hpcfiber.model.fiber.line import line_of
from hpcfiber.model.result import Solution

_LINEAR_DEPTH_DB = 27
_MOST_SNAPSHOTS = 400
_MOST_SEGMENTS = 400
_GATES = 240


def pulse(solution: Solution, axis: str, title: str) -> Figure:
    """Power and spectrum, in and out, linear and in decibels."""
    ends = solution.snapshots(slice(None, None, len(solution.z) - 1))
    modes = ends.shape[1]
    figure, axes = style.frame(2 * modes, 2, title, (5.2, 3.1 if modes == 1 else 2.4))
    names = ["input", f"at {quantity(solution.z[-1], 'm')}"]
    for mode in range(modes):
        power, spectra = np.abs(ends[:, mode]) ** 2, solution.case.grid.spectral_density(ends[:, mode])
        rate = solution.case.light[mode].repetition_rate
        for row, in_db in zip(axes[2 * mode :], (False, True), strict=False):
            power_panel(row[0], solution.time, power, names, in_db)
            spectrum_panel(row[1], solution.frequency[mode], spectra, names, axis, in_db, rate)
        axes[2 * mode, 0].legend(fontsize=8, title=_mode_name(mode, modes) or None, title_fontsize=8)
    return figure


def power_panel(axes: Any, time: RealArray, powers: RealArray, names: list[str], in_db: bool = False) -> None:
    shown = style.visible_range(powers, DEPTH_DB if in_db else _LINEAR_DEPTH_DB)
    scale, label = style.in_units("time", time[shown], "s")
    y_scale, y_label = style.in_units("power", powers, "W")
    _curves(axes, time[shown] / scale, powers[:, shown] / y_scale, names, in_db)
    style.finish(axes, label, "power (dB)" if in_db else y_label)


def spectrum_panel(
    axes: Any,
    frequency: RealArray,
    spectra: RealArray,
    names: list[str],
    axis: str,
    in_db: bool = False,
    rate: float = 0.0,
) -> None:
    """With a repetition `rate`, decibels are those of the average power, as a spectrum analyser shows it."""
    along = SpectralAxis.of(frequency, spectra, axis, DEPTH_DB if in_db else _LINEAR_DEPTH_DB)
    density = along.density(spectra)
    scale, label = style.in_units("spectrum", density, "J")
    is_absolute = rate and density.any()
    _curves(
        axes, along.x, density / scale, names, in_db, 10 * np.log10(density.max() * rate / 1e-3) if is_absolute else 0
    )
    in_decibels = f"spectrum (dBm/{along.per})" if is_absolute else f"spectrum per {along.per} (dB)"
    style.finish(axes, along.label, in_decibels if in_db else f"{label[:-1]}/{along.per})")


def _curves(axes: Any, x: RealArray, curves: RealArray, names: list[str], in_db: bool, peak_db: float = 0.0) -> None:
    """The first curve is the one to compare with, and is drawn in grey."""
    values = style.decibels(curves) + peak_db if in_db else curves
    for index, (curve, name) in enumerate(zip(values, names, strict=True)):
        look = (
            {"color": f"C{index - 1}", "linewidth": 1.1}
            if index
            else {"color": "0.45", "linestyle": "--", "linewidth": 1}
        )
        axes.plot(x, curve, label=name, **look)
    axes.set_xlim(x.min(), x.max())
    if in_db:
        axes.set_ylim(max(values.max(axis=1).min(), peak_db - 100) - DEPTH_DB, peak_db + 3)


def evolution(solution: Solution, axis: str, title: str) -> Figure:
    """Power and spectrum over the snapshots, in decibels."""
    which = slice(None, None, -(-len(solution.z) // _MOST_SNAPSHOTS))
    field, z = solution.snapshots(which), solution.z[which]
    if len(z) < 10:
        title += f"\nonly {len(z)} snapshots were kept; raise output.snapshots for a smooth picture"
    figure, axes = style.frame(field.shape[1], 2, title.strip(), (5.2, 4.0))
    z_scale, z_label = style.in_units("z", z, "m")
    for mode, (left, right) in enumerate(axes):
        power, spectra = np.abs(field[:, mode]) ** 2, solution.case.grid.spectral_density(field[:, mode])
        shown, along = style.visible_range(power, 35), SpectralAxis.of(solution.frequency[mode], spectra, axis, 40)
        scale, label = style.in_units("time", solution.time[shown], "s")
        name = _mode_name(mode, len(axes))
        _image(left, solution.time[shown] / scale, z / z_scale, power[:, shown], f"power (dB) {name}")
        _image(right, along.x, z / z_scale, along.density(spectra), f"spectrum per {along.per} (dB) {name}")
        left.set(xlabel=label, ylabel=z_label, ylim=(0, z[-1] / z_scale))
        right.set(xlabel=along.label, ylabel=z_label, ylim=(0, z[-1] / z_scale))
    return figure


def _image(axes: Any, x: RealArray, y: RealArray, values: RealArray, label: str) -> None:
    x, values = style.pooled(x, values)
    mesh = axes.pcolormesh(x, y, style.decibels(values), vmin=-40, vmax=0, cmap=style.COLOUR_MAP, rasterized=True)
    axes.figure.colorbar(mesh, ax=axes, label=label)


def spectrogram(solution: Solution, axis: str, title: str) -> Figure:
    """The output, seen through a Gaussian gate whose width balances the resolutions in time and in frequency."""
    output, grid, time = solution.output(), solution.case.grid, solution.time
    figure, axes = style.frame(1, len(output), title, (6.4, 4.4))
    for mode, field in enumerate(output):
        shown = time[style.visible_range(np.abs(field) ** 2, 35)]
        along = SpectralAxis.of(solution.frequency[mode], grid.spectral_density(field), axis, 40)
        band = np.ptp(solution.frequency[mode][along.bins])
        width = max(np.sqrt(np.ptp(shown) / band / (2 * np.pi)), 2 * grid.dt)
        delays = np.linspace(shown[0], shown[-1], _GATES)
        gated = (field * np.exp(-0.5 * ((time - delay) / width) ** 2) for delay in delays)
        columns = [style.pooled(along.x, along.density(grid.spectral_density(each))) for each in gated]
        scale, label = style.in_units("time", delays, "s")
        image = np.array([values for _, values in columns]).T
        _image(axes[0, mode], delays / scale, columns[0][0], image, f"spectrogram (dB) {_mode_name(mode, len(output))}")
        axes[0, mode].set(xlabel=label, ylabel=along.label)
        axes[0, mode].set_title(f"at {quantity(solution.z[-1], 'm')}, gate T₀ = {quantity(width, 's', 2)}", fontsize=9)
    return figure


def trace(solution: Solution, _axis: str, title: str) -> Figure:
    """Peak power and energy along the fiber, over its dispersion map."""
    figure, axes = style.frame(2, 1, title, (9.0, 2.8))
    z_scale, z_label = style.in_units("z", solution.trace.z, "m")
    for (panel,), name, values, unit in zip(axes, ("peak power", "energy"), solution.trace[1:], "WJ", strict=True):
        scale, label = style.in_units(name, values, unit)
        for mode, curve in enumerate(values.T):
            panel.plot(solution.trace.z / z_scale, curve / scale, linewidth=1.1, label=f"mode {mode + 1}")
        panel.set(xlim=(0, solution.z[-1] / z_scale), ylim=(0, 1.08 * values.max() / scale or 1))
        style.finish(panel, z_label, label, legend=values.shape[1] > 1)
    draw_map(axes[0, 0], solution, z_scale)
    return figure


def draw_map(axes: Any, solution: Solution, z_scale: float) -> None:
    """The first mode's β₂, shaded behind what `axes` shows."""
    line = line_of(solution.case.fiber)
    spans = list(islice(line.spans(), _MOST_SEGMENTS + 1))
    if len(spans) > _MOST_SEGMENTS:
        axes.set_title(f"the map has over {_MOST_SEGMENTS} segments, and is not drawn", fontsize=9)
        return
    z, beta2 = [], []
    for span in spans:
        segment = line.segments[span.segment]
        for fraction in np.linspace(0, 1, 33 if segment.is_tapered else 2):
            z.append(span.start + fraction * (span.end - span.start))
            beta2.append(segment.beta2_at(fraction)[0])
    scale, label = style.in_units("β₂", beta2, "s^2/m")
    behind, reach = axes.twinx(), 1.1 * max(map(abs, beta2)) / scale or 1
    behind.fill_between(np.array(z) / z_scale, np.array(beta2) / scale, color="0.87", linewidth=0)
    behind.set(ylim=(-reach, reach), ylabel=f"{label}, shaded")
    axes.set_zorder(behind.get_zorder() + 1)
    axes.patch.set_visible(False)


def _mode_name(mode: int, modes: int) -> str:
    return f"mode {mode + 1}" if modes > 1 else ""
