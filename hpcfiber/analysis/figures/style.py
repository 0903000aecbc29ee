"""What the figures share: their frame, units that read well, and ranges that show the light."""

import textwrap
from typing import Any, NamedTuple

import numpy as np
from matplotlib.figure import Figure
from matplotlib.ticker import LogLocator, NullFormatter

from hpcfiber.formatting import readable_unit
from hpcfiber.model.constants import LIGHT_SPEED, RealArray

DEPTH_DB = 50
COLOUR_MAP = "magma"


def frame(rows: int, columns: int, title: str = "", size: tuple[float, float] = (5.2, 3.3)) -> tuple[Figure, Any]:
    """A figure and its axes as [row, column]; `size` is that of one panel in inches."""
    figure = Figure(figsize=(size[0] * columns, size[1] * rows + 0.5 * bool(title)), dpi=110, layout="constrained")
    if title:
        lines = [part for line in title.split("\n") for part in textwrap.wrap(line, int(11 * size[0] * columns))]
        figure.suptitle(literal("\n".join(lines[:4])), fontsize=10.5)
    return figure, figure.subplots(rows, columns, squeeze=False)


def literal(text: str) -> str:
    """A user's text, kept from being read as mathematics."""
    return text.replace("$", r"\$")


def in_units(name: str, values: Any, unit: str) -> tuple[float, str]:
    """What to divide `values` by, and the label of their axis."""
    sizes = np.abs(np.asarray(values, float))
    scale, readable = readable_unit(float(sizes[np.isfinite(sizes)].max(initial=0.0)), unit)
    readable = readable.replace("^2", "²").replace("^3", "³")
    return scale, f"{name} ({readable})" if readable else name


def decibels(values: RealArray) -> RealArray:
    return 10 * np.log10(np.maximum(values / (values.max() or 1.0), 1e-30))


def visible_range(curves: RealArray, depth_db: float) -> slice:
    """The points where any curve, along the last axis, is within `depth_db` of its own peak; with a margin."""
    curves = curves.reshape(-1, curves.shape[-1])
    lit = np.flatnonzero((curves > curves.max(axis=1, keepdims=True) * 10 ** (-depth_db / 10)).any(axis=0))
    if not len(lit):
        return slice(None)
    margin = max((lit[-1] - lit[0]) // 12, 4)
    return slice(max(lit[0] - margin, 0), lit[-1] + margin + 1)


class SpectralAxis(NamedTuple):
    """The bins worth showing, their place on the axis, and the factor from J/Hz to a density on that axis."""

    bins: np.ndarray
    x: RealArray
    label: str
    to_density: RealArray
    per: str

    @classmethod
    def of(cls, frequency: RealArray, spectra: RealArray, axis: str, depth_db: float = DEPTH_DB) -> "SpectralAxis":
        bins = np.arange(len(frequency))[visible_range(spectra, depth_db)]
        if axis == "frequency":
            return cls(bins, frequency[bins] / 1e12, "frequency (THz)", np.full(len(bins), 1e12), "THz")
        # Wavelengths run off to infinity near zero frequency, and do not exist below it.
        bins = bins[frequency[bins] > 0.25 * frequency[len(frequency) // 2 - 1]]
        wavelength = LIGHT_SPEED / frequency[bins]
        return cls(bins, wavelength * 1e9, "wavelength (nm)", frequency[bins] / wavelength * 1e-9, "nm")

    def density(self, spectra: RealArray) -> RealArray:
        return spectra[..., self.bins] * self.to_density


def pooled(x: RealArray, values: RealArray, most: int = 900) -> tuple[RealArray, RealArray]:
    """At most `most` columns for an image. Each keeps its largest value, so that narrow pulses do not vanish."""
    starts = np.arange(0, len(x), -(-len(x) // most))
    return np.add.reduceat(x, starts) / np.diff(starts, append=len(x)), np.maximum.reduceat(values, starts, axis=-1)


def plain_log_ticks(ruler: Any) -> None:
    """Plain numbers on a logarithmic axis of few decades, where the default labels run into each other."""
    low, high = sorted(ruler.get_view_interval())
    if high < 2000 * low:
        ruler.set_major_locator(LogLocator(subs=(1, 2, 5)))
        ruler.set_major_formatter("{x:g}")
        ruler.set_minor_formatter(NullFormatter())


def finish(axes: Any, x_label: str, y_label: str, legend: bool = False) -> None:
    axes.set(xlabel=literal(x_label), ylabel=literal(y_label))
    axes.grid(alpha=0.25)
    if axes.get_xscale() == "log":
        plain_log_ticks(axes.xaxis)
    if legend:
        axes.legend(fontsize=8)
