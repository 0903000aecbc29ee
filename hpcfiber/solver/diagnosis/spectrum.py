"""Light at the edge of the frequency grid, where it aliases, and below zero frequency."""

import math
from dataclasses import replace

from hpcfiber.formatting import quantity
from hpcfiber.model.constants import TWO_PI
from hpcfiber.model.estimates.instability import UNSTABLE_SLOPE, slope_gain
from hpcfiber.model.finding import Finding
from hpcfiber.model.grid import Grid
from hpcfiber.solver.backend.kernels import observation
from hpcfiber.solver.backend.kernels.observation import SIGNIFICANT
from hpcfiber.solver.diagnosis import tolerance
from hpcfiber.solver.diagnosis.advice import ASK_FOR_ACCURACY, power_of_two
from hpcfiber.solver.recording.monitor import Monitor


def light_at_edge(monitor: Monitor) -> Finding | None:
    sample, mode, share = _worst_aliasing(monitor)
    edge, inner = monitor.values[sample, mode, [observation.EDGE_DENSITY, observation.INNER_DENSITY]]
    is_flat = inner < 4 * edge  # as what the steps radiate is
    if not share > SIGNIFICANT or (is_flat and tolerance.may_explain(monitor, share)):
        return None
    case, place = monitor.case, quantity(monitor.z[sample], "m")
    advice: dict[str, float] = {"grid.points": _points_needed(monitor)} | tolerance.advice(monitor)
    if slope_gain(replace(case, grid=Grid(case.grid.window, int(advice["grid.points"])))) > UNSTABLE_SLOPE:
        advice = ASK_FOR_ACCURACY  # a finer grid may well be worse
        if edge > inner and slope_gain(case) > UNSTABLE_SLOPE:
            return Finding(
                "Raman slope",
                f"its gain grows with the frequency shift, and by z = {place} has raised {share:.2g} of the spectral "
                f"peak of mode {mode + 1} at the grid's edge, which more points would make worse",
                advice,
                mode=mode,
            )
    return Finding(
        "Spectrum",
        f"mode {mode + 1} has {share:.2g} of its spectral peak at the grid's edge at z = {place}, so it aliases",
        advice,
        mode=mode,
    )


def _points_needed(monitor: Monitor) -> int:
    """For the spectrum to keep clear of the grid's edge."""
    _, mode, share = _worst_aliasing(monitor)
    grid, pulse = monitor.case.grid, monitor.case.light[mode].strongest
    # A smooth pulse's spectrum falls at least exponentially, and a square one's as 1/Ω².
    finer = min(math.log(SIGNIFICANT / 10) / math.log(min(share, 0.5)), 8)
    if pulse.shape == "square":
        finer = math.sqrt(share / SIGNIFICANT)
    return grid.points * power_of_two(max(finer, 2, 2 * grid.dt / pulse.t0 if pulse.t0 else 0))


def _worst_aliasing(monitor: Monitor) -> tuple[int, int, float]:
    shares = monitor.spectrum_edge_shares
    sample, mode = divmod(int(shares.argmax()), monitor.case.modes)
    return sample, mode, shares[sample, mode]


def negative_frequencies(monitor: Monitor) -> Finding | None:
    for mode, light in enumerate(monitor.case.light):
        if light.carrier * monitor.case.grid.dt < math.pi and monitor.band(mode)[0] <= -light.carrier:
            return Finding(
                "Negative frequency",
                f"the spectrum of mode {mode + 1} reaches below 0 Hz, where an envelope equation has no meaning",
                remedy=f"keep features of the field longer than about {quantity(TWO_PI / light.carrier, 's', 2)} "
                "with a longer or weaker pulse, or more dispersion",
                mode=mode,
            )
    return None
