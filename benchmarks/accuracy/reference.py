"""The right answers, from a solver that shares no code with hpcfiber, and from the closed form past a shock.

The solver is SciPy's DOP853 in the interaction picture. It finds its own grid, and checks itself against a larger one.
"""

import math
from typing import NamedTuple

import numpy as np
from scipy import fft
from scipy.integrate import DOP853
from scipy.signal import czt

from benchmarks.accuracy.problems import Problem, Pulse, Segment

LIGHT_SPEED = 299792458.0
UNCERTAINTY = 3e-6  # the difference of two runs that is aimed at
_TOLERANCE = 3e-9
_MOST_SLOPE_WORK = 1e8  # points times evaluations
# The window, bandwidth and tolerance of further runs, until two agree. The last are for the Raman slope, with which
# fine grids amplify their own errors.
_CHECKS = (1.1, 1.1, 3e-10), (1.2, 1.2, 3e-11), (1.3, 0.8, 3e-12), (1.4, 0.72, 3e-12), (1.5, 0.65, 3e-12)


class Reference(NamedTuple):
    window: float
    field: np.ndarray  # [mode, time]; only its magnitude counts past a shock
    uncertainty: float


class _Runaway(Exception):
    """The Raman slope has grown light at the edge of the grid, and would do so on any finer one."""


def times(window: float, points: int) -> np.ndarray:
    return (np.arange(points) - points // 2) * window / points


def error(problem: Problem, reference: Reference, window: float, field: np.ndarray) -> float:
    """The larger of E∞ over the peak and the relative L2 error of the field but for a constant phase, in any mode."""
    if problem.has_shock:
        expected = np.interp(times(window, field.shape[1]), *_past_shock(problem))
        return float(np.abs(np.abs(field[0]) ** 2 - expected).max() / expected.max())
    worst, own_times = 0.0, times(reference.window, reference.field.shape[1])
    for found, exact in zip(field, reference.field, strict=True):
        expected, power = _on_grid(exact, reference.window, window, len(found)), np.abs(exact) ** 2
        turned = found * np.exp(1j * np.angle(np.vdot(found, expected)))
        inside = np.mean(np.abs(turned - expected) ** 2) * window / (power.mean() * reference.window)
        outside = power[np.abs(own_times) > window / 2 * (1 + 1e-9)].sum() / power.sum()
        in_power = np.abs(np.abs(found) ** 2 - np.abs(expected) ** 2).max() / power.max()
        worst = max(worst, math.sqrt(inside + outside), in_power)
    return float(worst)


def _on_grid(field: np.ndarray, own_window: float, window: float, points: int) -> np.ndarray:
    terms, at = fft.fftshift(fft.fft(fft.ifftshift(field))) / len(field), times(window, points)
    turn = 2j * np.pi / own_window
    series = czt(terms, points, np.exp(turn * window / points), np.exp(-turn * at[0]))
    return series * np.exp(-turn * (len(field) // 2) * at) * (np.abs(at) <= own_window / 2 * (1 + 1e-9))


def _past_shock(problem: Problem) -> tuple[np.ndarray, np.ndarray]:
    """The entropy solution of Burgers' equation by the Lax-Oleinik formula, for a Gaussian pulse."""
    from scipy.special import erf

    (pulse,), (segment,) = problem.pulses, problem.segments
    lag = 3 * segment.gamma * _shock_time(pulse) * pulse.peak_power * segment.length / pulse.t0
    x = np.linspace(-6, 6, 3001)
    origin = x[(math.sqrt(math.pi) / 2 * erf(x) + (x[:, None] - x) ** 2 / (2 * lag)).argmin(axis=1)]
    return x * pulse.t0, pulse.peak_power * np.exp(-(origin**2))


def _shock_time(pulse: Pulse) -> float:
    return pulse.wavelength / (2 * math.pi * LIGHT_SPEED)


def solve(problem: Problem) -> Reference:
    if problem.has_shock:
        return Reference(0.0, np.zeros((1, 0)), 0.0)
    t0 = min(pulse.t0 for pulse in problem.pulses)
    window = problem.period + (0 if problem.is_periodic else 48 * t0)
    try:
        first = before = _propagate(problem, window, _even(window / t0 * 8), _TOLERANCE, may_grow=True)
    except _Runaway:
        return Reference(window, np.ones((len(problem.pulses), 2)), math.inf)
    checked = [first._replace(uncertainty=math.inf)]
    for wider, finer, tolerance in _CHECKS:
        wider = 1 if problem.is_periodic else wider
        points = _even(first.field.shape[1] * wider * finer)
        try:
            found = _propagate(problem, first.window * wider, points, tolerance, may_grow=False)
        except _Runaway:
            continue
        checked.append(found._replace(uncertainty=error(problem, found, before.window, before.field)))
        if checked[-1].uncertainty < UNCERTAINTY:
            break
        before = found
    return min(checked, key=lambda each: each.uncertainty)


def _even(points: float) -> int:
    return 2 * fft.next_fast_len(math.ceil(points / 2), real=True)


def _envelope(pulse: Pulse, time: np.ndarray, period: float) -> np.ndarray:
    total = np.zeros(len(time), complex)
    for slot in (slot for slot, bit in enumerate(pulse.pattern) if bit == "1"):
        centre = pulse.delay + (slot - (len(pulse.pattern) - 1) / 2) * pulse.bit_period
        for repeat in {0.0, period, -period}:
            x = np.clip((time - centre - repeat) / pulse.t0, -300, 300)
            sech = np.exp(-0.5j * pulse.chirp * x**2) / np.cosh(x)
            total += sech if pulse.shape == "sech" else np.exp(-0.5 * (1 + 1j * pulse.chirp) * x ** (2 * pulse.order))
    return math.sqrt(pulse.peak_power) * total


def _propagate(problem: Problem, window: float, points: int, tolerance: float, may_grow: bool) -> Reference:
    """Where light nears an edge of the grid, the field is padded with zeros, in time or in frequency."""
    period = problem.period * problem.is_periodic
    field = np.array([_envelope(pulse, times(window, points), period) for pulse in problem.pulses])
    for segment in problem.segments * problem.periods:
        z = 0.0
        while z < segment.length:
            field, z, outgrown = _advance(problem, segment, window, field, z, tolerance, may_grow)
            points = field.shape[1]
            padding = (0, 0), ((_even(1.4 * points) - points) // 2,) * 2
            if outgrown == "window":
                field = np.pad(field, padding)
                window *= field.shape[1] / points
            elif outgrown == "spectrum":
                spectrum = np.pad(fft.fftshift(fft.fft(field, norm="forward"), -1), padding)
                field = fft.ifft(fft.ifftshift(spectrum, -1), norm="forward")
        field = field * math.sqrt(segment.gain)
    return Reference(window, field, 0.0)


def _advance(
    problem: Problem, segment: Segment, window: float, field: np.ndarray, start: float, tolerance: float, may_grow: bool
) -> tuple[np.ndarray, float, str]:
    """To the end of the segment, or to the last step before the light outgrows the grid. On NumPy's ω, ∂/∂T is iω."""
    points, spectrum, z = field.shape[1], fft.fft(field), start
    omega = 2 * np.pi * fft.fftfreq(points, window / points)
    is_late = np.abs(times(window, points)) > (math.inf if problem.is_periodic else 0.45 * window)
    edges = {"spectrum": np.abs(omega) > 0.9 * omega.max(), "window": is_late}
    linear_factor, rate = _equation(problem, segment, omega)
    scale = np.repeat(np.sqrt(np.mean(np.abs(spectrum) ** 2, axis=1)), points)
    stepper = DOP853(rate, 0.0, spectrum.ravel(), segment.length - start, rtol=3e-14, atol=tolerance * scale)
    while stepper.status == "running":
        stepper.step()
        if problem.raman == "slope" and stepper.nfev * points > _MOST_SLOPE_WORK:
            raise _Runaway
        spectrum = stepper.y.reshape(field.shape) * linear_factor(stepper.t)
        for name, values in (("spectrum", spectrum), ("window", reached := fft.ifft(spectrum))):
            power = np.abs(values) ** 2
            if may_grow and (power[:, edges[name]].sum(axis=1) > (UNCERTAINTY / 2) ** 2 * power.sum(axis=1)).any():
                return field, z, name
        field, z = reached, start + stepper.t
    return field, segment.length, ""


def _equation(problem: Problem, segment: Segment, omega: np.ndarray) -> tuple:
    delays = np.array([[0.0], [segment.walk_off]])[: len(problem.pulses)]
    phase = -delays * omega + segment.beta2 / 2 * omega**2 - segment.beta3 / 6 * omega**3
    steepening = 1 - problem.steepening * np.array([[_shock_time(pulse)] for pulse in problem.pulses]) * omega
    tau1, tau2, half = 12.2e-15, 32e-15, np.abs(omega[: len(omega) // 2 + 1])
    response = 0.82 + 0.18 * (tau1**2 + tau2**2) / (tau1**2 * (1 + 1j * half * tau2) ** 2 + tau2**2)

    def linear_factor(z: float) -> np.ndarray:
        tangent = np.tan(phase * (z / 2))  # several times faster than NumPy's complex exponential
        return (1 + 1j * tangent) ** 2 * (math.exp(-segment.loss * z / 2) / (1 + tangent**2))

    def rate(z: float, flat: np.ndarray) -> np.ndarray:
        factor = linear_factor(z)
        field = fft.ifft(flat.reshape(phase.shape) * factor)
        power = field.real**2 + field.imag**2
        seen = 2 * power.sum(axis=0) - power
        delayed = fft.irfft(fft.rfft(seen) * response) if problem.raman == "blow-wood" else seen
        term = steepening * fft.fft(field * delayed)
        if problem.raman == "slope":
            term -= 3e-15 * fft.fft(field * fft.irfft(fft.rfft(seen) * 1j * half))
        return (1j * segment.gamma * math.exp(segment.loss * z) * term * factor.conj()).ravel()

    return linear_factor, rate
