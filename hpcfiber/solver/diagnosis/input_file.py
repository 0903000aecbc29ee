"""A pulse from a file that the grid cannot hold."""

from hpcfiber.model import sampled
from hpcfiber.model.finding import Finding
from hpcfiber.solver.diagnosis.advice import larger_grid, power_of_two
from hpcfiber.solver.monitor import Monitor

MISSED_INPUT = 1e-4  # of the energy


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
