"""A pulse from a file that the grid cannot hold, or that changes on its way there."""

from dataclasses import replace

import numpy as np

from hpcfiber.model.finding import Finding
from hpcfiber.model.light import sampled
from hpcfiber.solver.diagnosis.advice import larger_grid, power_of_two
from hpcfiber.solver.recording.monitor import Monitor

MISSED_INPUT = 1e-4  # of the energy
_CHANGED = 1e-3  # likewise


def cut_off(monitor: Monitor) -> Finding | None:
    grid = monitor.case.grid
    for pulse in monitor.case.pulses:
        if pulse.samples is None:
            continue
        needed = sampled.grid_to_hold(pulse.samples, pulse.centres, MISSED_INPUT)
        if needed.window > grid.window * (1 + 1e-9) or needed.dt < grid.dt * (1 - 2 / grid.points):
            return Finding(
                "Input",
                f"the grid misses more than {MISSED_INPUT:g} of the energy in the pulse's file",
                larger_grid(grid, power_of_two(needed.window / grid.window), power_of_two(grid.dt / needed.dt)),
                mode=pulse.mode,
            )
    return None


def changed_energy(monitor: Monitor) -> Finding | None:
    grid = monitor.case.grid
    for pulse in monitor.case.pulses:
        if pulse.samples is None or not pulse.peak_power:
            continue
        alone = replace(pulse, peak_power=1.0, pattern="1", bit_period=0.0, gdd=0.0, tod=0.0)
        launched = np.linalg.norm(alone.field(grid)) ** 2 * grid.dt
        if abs(change := launched / sampled.energy(pulse.samples, grid.window * pulse.fills_window) - 1) > _CHANGED:
            return Finding(
                "Resampling",
                f"on this grid the pulse has {abs(change):.1%} {'more' if change > 0 else 'less'} energy than the "
                "samples in its file",
                remedy="give samples that are evenly spaced and resolve every edge, or a grid with the file's spacing",
                mode=pulse.mode,
            )
    return None
