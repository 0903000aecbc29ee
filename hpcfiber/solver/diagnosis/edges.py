"""Light where the grid, the equation or a table ends."""

import math

import numpy as np

from hpcfiber.model import sampled
from hpcfiber.model.coefficients import GROUP_DELAY
from hpcfiber.model.constants import LIGHT_SPEED, TWO_PI, RealArray
from hpcfiber.model.formatting import quantity
from hpcfiber.model.pulse import Pulse
from hpcfiber.solver.kernels import observation as seen
from hpcfiber.solver.linear import Dispersion
from hpcfiber.solver.monitor import Monitor

WINDOW_EDGE = 1e-5  # of the peak power
MISSED_INPUT = 1e-4  # of the energy


def input_cut_off(monitor: Monitor) -> str | None:
    grid = monitor.case.grid
    for pulse in monitor.case.pulses:
        if pulse.samples is None:
            continue
        needed = sampled.grid_to_hold(pulse.samples, pulse.centres, MISSED_INPUT)
        if needed.window > grid.window * (1 + 1e-9) or needed.dt < grid.dt * (1 - 2 / grid.points):
            wider = _power_of_two(needed.window / grid.window)
            points = grid.points * wider * _power_of_two(grid.dt / needed.dt)
            return (
                f"Input: the grid misses more than {MISSED_INPUT:g} of the energy in the pulse's file; "
                f"set grid.window to about {quantity(grid.window * wider, 's')} and grid.points to {points}."
            )
    return None


def window_edge(monitor: Monitor) -> str | None:
    case, grid = monitor.case, monitor.case.grid
    shares = _edge_shares(monitor, seen.EDGE_POWER, seen.PEAK_POWER)
    confined = [mode for mode, pulse in enumerate(case.pulses) if pulse.peak_power and not pulse.is_periodic(grid)]
    findings = {}
    for mode in confined:
        sample = shares[:, mode].argmax()
        if shares[sample, mode] > WINDOW_EDGE:
            place = quantity(monitor.z[sample], "m")
            findings[mode] = f"has {shares[sample, mode]:.2g} of its peak power at the window's edge at z = {place}"
        elif monitor.line.largest[mode][GROUP_DELAY]:
            # A long step can carry a whole pulse across the edge between two samples.
            walk_off = monitor.line.integral(0.0, case.fiber.length)[mode, GROUP_DELAY]
            if max(abs(centre + walk_off) for centre in case.pulses[mode].centres) > grid.window / 2:
                findings[mode] = f"is carried {quantity(walk_off, 's')} by its group delay, past the window's edge"
    if not findings:
        return None
    wider = max(2, _power_of_two(2.1 * max(_reach(monitor, mode) for mode in findings) / grid.window))
    mode, finding = next(iter(findings.items()))
    return (
        f"Window: mode {mode + 1} {finding}, so it wraps around; "
        f"set grid.window to about {quantity(grid.window * wider, 's')} and grid.points to {grid.points * wider}."
    )


def spectrum_edge(monitor: Monitor) -> str | None:
    sample, mode, share = _worst_aliasing(monitor)
    if not share > seen.LIT:
        return None
    return (
        f"Spectrum: mode {mode + 1} has {share:.2g} of its spectral peak at the grid's edge at "
        f"z = {quantity(monitor.z[sample], 'm')}, so it aliases; set grid.points to about {points_needed(monitor)}."
    )


def points_needed(monitor: Monitor) -> int:
    """For the spectrum to keep clear of the grid's edge."""
    _, mode, share = _worst_aliasing(monitor)
    grid, pulse = monitor.case.grid, monitor.case.pulses[mode]
    if not share > seen.LIT:
        return grid.points
    # A smooth pulse's spectrum falls at least exponentially, and a square one's as 1/Ω².
    finer = min(math.log(seen.LIT / 10) / math.log(min(share, 0.5)), 8)
    if pulse.shape == "square":
        finer = math.sqrt(share / seen.LIT)
    return grid.points * _power_of_two(max(finer, 2, 2 * grid.dt / pulse.t0 if pulse.t0 else 0))


def _worst_aliasing(monitor: Monitor) -> tuple[int, int, float]:
    shares = _edge_shares(monitor, seen.EDGE_DENSITY, seen.PEAK_DENSITY)
    sample, mode = divmod(int(shares.argmax()), monitor.case.modes)
    return sample, mode, shares[sample, mode]


def negative_frequencies(monitor: Monitor) -> str | None:
    for mode, pulse in enumerate(monitor.case.pulses):
        if pulse.carrier * monitor.case.grid.dt < math.pi and _band(monitor, mode)[0] <= -pulse.carrier:
            cycle = quantity(TWO_PI / pulse.carrier, "s", 2)
            return (
                f"Negative frequency: the spectrum of mode {mode + 1} reaches below 0 Hz, where an envelope equation "
                f"has no meaning; keep features of the field longer than about {cycle} "
                "with a longer or weaker pulse, or more dispersion."
            )
    return None


def beyond_tables(monitor: Monitor) -> str | None:
    for segment in monitor.line.segments:
        for mode, medium in enumerate(segment.segment.media):
            tables = {"dispersion": medium.dispersion_table, "loss": medium.loss_table, "area": medium.area_table}
            for name, table in tables.items():
                if table is None:
                    continue
                band = [monitor.case.pulses[mode].carrier + detuning for detuning in _band(monitor, mode)]
                if not all(map(table.covers, band)):
                    return (
                        f"Table: the {name} table covers {_wavelengths(table.x[0], table.x[-1])}, and its last "
                        f"{'β₂' if name == 'dispersion' else 'value'} is assumed beyond that; extend it to cover the "
                        f"light of mode {mode + 1}, about {_wavelengths(*band)}."
                    )
    return None


def _wavelengths(lowest: float, highest: float) -> str:
    shortest, longest = (
        f"{TWO_PI * LIGHT_SPEED / omega * 1e9:.0f} nm" if omega > 0 else "∞" for omega in (highest, lowest)
    )
    return f"{shortest} to {longest}"


def _edge_shares(monitor: Monitor, edge: int, peak: int) -> RealArray:
    """Edge over peak as [sample, mode]."""
    return monitor.values[..., edge] / (monitor.values[..., peak] + 1e-300)


def _band(monitor: Monitor, mode: int) -> tuple[float, float]:
    values = monitor.values[:, mode]
    return values[:, seen.LOWEST_DETUNING].min(), values[:, seen.HIGHEST_DETUNING].max()


def _reach(monitor: Monitor, mode: int) -> float:
    """How far from T = 0 dispersion alone would carry the band of light that was seen."""
    line, pulse, length = monitor.line, monitor.case.pulses[mode], monitor.case.fiber.length
    lowest, highest = _band(monitor, mode)
    spread = TWO_PI / monitor.case.grid.window
    detuning = np.linspace(lowest - spread, highest + spread, 33)
    launched = detuning**2 * (pulse.gdd / 2 + pulse.tod / 6 * detuning)
    dispersion, delay = Dispersion(line, detuning), 0.0
    # In a periodic map the extremes lie at the ends of segments, in the first period or the last.
    ends = [line.start_of(segment) for segment in range(len(line.segments))]
    last_period = (math.ceil(length / line.fiber.period) - 1) * line.fiber.period
    for z in {*ends[:64], *(min(last_period + end, length) for end in ends[:64]), length}:
        phase, _ = dispersion.over(0.0, z, line.integral(0.0, z), mode)
        delay = max(delay, np.abs(np.diff(phase + launched)).max() / (detuning[1] - detuning[0]))
    return delay + _input_reach(pulse)


def _input_reach(pulse: Pulse) -> float:
    if pulse.samples is not None:
        return sampled.grid_to_hold(pulse.samples, pulse.centres, WINDOW_EDGE).window / 2
    return max(map(abs, pulse.centres)) + pulse.t0 * {"sech": 7, "square": 1}.get(pulse.shape, 3.6)


def _power_of_two(at_least: float) -> int:
    return 2 ** max(math.ceil(math.log2(at_least) - 1e-9), 0) if at_least > 0 else 1
