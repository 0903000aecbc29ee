"""Light at the edge of the frequency grid, where it aliases, and below zero frequency."""

import math

from hpcfiber.formatting import quantity
from hpcfiber.model.constants import TWO_PI
from hpcfiber.model.finding import Finding
from hpcfiber.solver.diagnosis.advice import power_of_two
from hpcfiber.solver.kernels.observation import SIGNIFICANT
from hpcfiber.solver.monitor import Monitor


def light_at_edge(monitor: Monitor) -> Finding | None:
    sample, mode, share = _worst_aliasing(monitor)
    if not share > SIGNIFICANT:
        return None
    return Finding(
        "Spectrum",
        f"mode {mode + 1} has {share:.2g} of its spectral peak at the grid's edge at "
        f"z = {quantity(monitor.z[sample], 'm')}, so it aliases",
        {"grid.points": points_needed(monitor)},
        mode=mode,
    )


def points_needed(monitor: Monitor) -> int:
    """For the spectrum to keep clear of the grid's edge."""
    _, mode, share = _worst_aliasing(monitor)
    grid, pulse = monitor.case.grid, monitor.case.light[mode].strongest
    if not share > SIGNIFICANT:
        return grid.points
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
