"""The part of a field within a spectral band or a time gate.

A sample that an edge cuts counts by the share of its cell that is inside, so that a measure hardly depends on the grid.
"""

import numpy as np

from hpcfiber.model.constants import LIGHT_SPEED, TWO_PI, RealArray
from hpcfiber.model.measures.joint import WholeField
from hpcfiber.model.measures.mode_field import ModeField


def in_band(field: ModeField, band: tuple[float, float]) -> ModeField:
    frequency = LIGHT_SPEED / field.wavelength + field.grid.detuning / TWO_PI
    passed = field.bins * _amplitudes(frequency, 1 / field.grid.window, *band)
    return ModeField(np.fft.ifft(passed), field.grid, field.wavelength, field.delay, field.is_sparse)


def in_gate(field: ModeField, gate: tuple[float, float] | float, around: ModeField | WholeField) -> ModeField:
    """A gate `around` a peak goes on across the edge of the window, as the light does."""
    grid, envelope, delay = field.grid, field.envelope, field.delay
    if not isinstance(gate, tuple):
        peak_time = around.summit[0]
        shift = round((peak_time - delay) / grid.dt)
        envelope, delay = np.roll(envelope, -shift), delay + shift * grid.dt
        gate = peak_time - gate / 2, peak_time + gate / 2
    return ModeField(
        envelope * _amplitudes(grid.time + delay, grid.dt, *gate), grid, field.wavelength, delay, field.is_sparse
    )


def _amplitudes(axis: RealArray, spacing: float, low: float, high: float) -> RealArray:
    inside = np.minimum((high - axis) / spacing, 0.5) - np.maximum((low - axis) / spacing, -0.5)
    return np.sqrt(np.maximum(inside, 0.0))
