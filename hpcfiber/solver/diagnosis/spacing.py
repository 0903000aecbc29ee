"""A time grid that holds the light, yet is too coarse for the differences that `upwind`, `muscl` and `central` take."""

import numpy as np

from hpcfiber.model.estimates.instability import UNSTABLE_SLOPE, slope_gain
from hpcfiber.model.finding import Finding
from hpcfiber.solver.backend.kernels import observation
from hpcfiber.solver.diagnosis import growth
from hpcfiber.solver.diagnosis.advice import ASK_FOR_ACCURACY
from hpcfiber.solver.recording.monitor import Monitor

_TRUNCATION = 0.2  # of a derivative, as a share of the third difference over the spacing


def likely_error(monitor: Monitor) -> float:
    method, dt = monitor.case.method, monitor.case.grid.dt
    if method.is_spectral:
        return 0.0
    differences = monitor.values[..., observation.ROUGHNESS]
    if method.order == 1:  # its error goes with the second difference
        differences = 5 * np.cbrt(differences**2 * monitor.values[..., observation.PEAK_POWER])
    rates = [3 * each.nonlinear.steepening + each.nonlinear.raman_slope for each in monitor.line.largest]
    committed = _TRUNCATION * growth.integral(monitor, differences @ rates) / dt
    return float(committed * growth.of_errors(monitor))


def too_coarse(monitor: Monitor) -> Finding | None:
    if (error := likely_error(monitor)) <= growth.SUSPECT:
        return None
    # Exact derivatives are the cheap cure, if the grid holds the spectrum and they stay stable on it.
    is_safe = (
        monitor.spectrum_edge_shares.max() <= observation.SIGNIFICANT and slope_gain(monitor.case) <= UNSTABLE_SLOPE
    )
    return Finding(
        "Spacing",
        f"the field varies too quickly for the finite differences of {monitor.case.solver.method}, whose error may be "
        f"{growth.in_words(error)}",
        {"solver.method": "etd"} if is_safe else ASK_FOR_ACCURACY,
    )
