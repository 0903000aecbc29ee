"""Fixed steps that are too long. Adaptive steps answer to their tolerance, and a linear fiber needs none at all."""

import math
from dataclasses import replace
from functools import lru_cache
from itertools import groupby

from hpcfiber.model.coefficients import BETA2, CROSS_KERR, GROUP_DELAY, KERR, LOSS, RAMAN_SLOPE, STEEPENING
from hpcfiber.model.fiber import Fiber, Medium, Segment
from hpcfiber.model.formatting import quantity
from hpcfiber.solver.kernels import observation as seen
from hpcfiber.solver.methods import STEPPERS
from hpcfiber.solver.monitor import Monitor

NEGLIGIBLE_PHASE = 1e-3  # rad over the whole fiber
PHASE_PER_STEP = {1: 0.05, 2: 0.05, 5: 0.25}  # rad, by the method's order
LOSS_PER_STEP = {1: 0.25, 2: 0.25, 5: 1.0}  # αh, by the method's order
_MARGIN = 1.5  # advice aims this far inside a limit, since a better answer has somewhat different peaks


def dispersion_step(monitor: Monitor) -> str | None:
    if not _has_step_error(monitor):
        return None
    rates = [0.0]
    bandwidths = (math.sqrt(2) * monitor.values[..., seen.BANDWIDTH].max(axis=0)).tolist()  # 1/T₀ for a Gaussian
    for bandwidth, largest in zip(bandwidths, monitor.line.largest, strict=True):
        rates += [beta * bandwidth**order for order, beta in enumerate(largest[BETA2 : BETA2 + 3], start=2)]
    if monitor.case.modes == 2 and monitor.values[0, :, seen.PEAK_POWER].all():
        delays = monitor.line.samples[..., GROUP_DELAY]
        rates.append(abs(delays[:, 0] - delays[:, 1]).max() * max(bandwidths))
    if _step(monitor) * max(rates) <= 1:
        return None
    return (
        f"Dispersion step: the step of {quantity(_step(monitor), 'm')} is longer than the shortest dispersion or "
        f"walk-off length, {quantity(1 / max(rates), 'm', 3)}; {_advice(monitor, 1 / max(rates))}"
    )


def nonlinear_step(monitor: Monitor) -> str | None:
    solver, largest = monitor.case.solver, monitor.line.largest
    is_one_rotation = not any(any(mode[LOSS:]) or mode[STEEPENING] or mode[RAMAN_SLOPE] for mode in largest)
    if not _has_step_error(monitor) or (is_one_rotation and solver.method != "rk4ip"):
        return None
    limit, rate = PHASE_PER_STEP[STEPPERS[solver.method].order], _phase_rate(monitor)
    if _step(monitor) * rate <= limit:
        return None
    return (
        f"Nonlinear step: one step turns the phase by up to {_step(monitor) * rate:.3g} rad, where {limit} rad is "
        f"safe; {_advice(monitor, limit / rate)}"
    )


def loss_step(monitor: Monitor) -> str | None:
    """The nonlinear step takes the power at its midpoint for the mean."""
    rate, order = max(row[LOSS] for row in monitor.line.largest), STEPPERS[monitor.case.solver.method].order
    if not rate or not _has_step_error(monitor) or _step(monitor) * rate <= LOSS_PER_STEP[order]:
        return None
    return (
        f"Loss step: the power changes by {10 / math.log(10) * _step(monitor) * rate:.3g} dB within one step, which "
        f"misjudges the nonlinear phase; {_advice(monitor, LOSS_PER_STEP[order] / rate)}"
    )


def map_step(monitor: Monitor) -> str | None:
    segments = monitor.case.fiber.segments
    if len(segments) == 1 or STEPPERS[monitor.case.solver.method].stops_at_segments or not _has_step_error(monitor):
        return None
    shortest = _shortest_stretch(monitor.case.fiber)
    if _step(monitor) <= shortest / 2:
        return None
    return (
        f"Map step: the step of {quantity(_step(monitor), 'm')} is more than half of the shortest segment, "
        f"{quantity(shortest, 'm')}, so the map is averaged away; {_advice(monitor, shortest / 2)}"
    )


@lru_cache(maxsize=64)
def _shortest_stretch(fiber: Fiber) -> float:
    """Of neighbouring segments with the same fiber in them. Amplifiers do not count: steps are cut there."""

    def glass(segment: Segment) -> list[Medium]:
        return [replace(medium, gain=1.0, noise_figure=0.0) for medium in segment.media]

    runs = [(kind, sum(each.length for each in run)) for kind, run in groupby(fiber.segments, glass)]
    tapers = [each.length for each in fiber.segments if any(medium.is_tapered for medium in each.media)]
    if runs[0][0] == runs[-1][0] and fiber.length > fiber.period * (1 + 1e-9):
        runs[0] = runs[0][0], runs[0][1] + runs[-1][1]
        runs.pop()
    return min([*tapers, *(length for _, length in runs if len(runs) > 1)], default=math.inf)


def _step(monitor: Monitor) -> float:
    return monitor.case.fiber.length / monitor.case.solver.steps


def _phase_rate(monitor: Monitor) -> float:
    """The fastest that the nonlinearity turns the phase of any mode with light in it."""
    peaks = monitor.values[..., seen.PEAK_POWER].max(axis=0).tolist()
    rows = zip(monitor.line.largest, peaks, strict=True)
    return max((row[KERR] * own + row[CROSS_KERR] * (sum(peaks) - own) for row, own in rows if own), default=0.0)


def _has_step_error(monitor: Monitor) -> bool:
    return bool(monitor.case.solver.steps) and _phase_rate(monitor) * monitor.case.fiber.length > NEGLIGIBLE_PHASE


def _advice(monitor: Monitor, longest_step: float) -> str:
    steps = _MARGIN * monitor.case.fiber.length / longest_step
    unit = 10 ** max(math.floor(math.log10(steps)) - 1, 0)
    return f"set solver.steps to about {math.ceil(steps / unit) * unit}."
