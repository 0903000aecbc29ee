"""Where the search starts. A poor guess costs time only, with one exception: the band in which noise is amplified."""

import math
from typing import NamedTuple

import numpy as np

from hpcfiber.model.case import Case, Resolution
from hpcfiber.model.constants import PLANCK, TWO_PI
from hpcfiber.model.estimates import tones
from hpcfiber.model.estimates.averaging import kept_beats
from hpcfiber.model.estimates.instability import perturbation_gains
from hpcfiber.model.estimates.saturation import saturated_gains
from hpcfiber.model.estimates.scales import effective_phase, has_step_error, power_lengths
from hpcfiber.model.estimates.window import filled_by, is_period
from hpcfiber.model.fiber.line import line_of
from hpcfiber.model.grid import Grid
from hpcfiber.model.light import sampled
from hpcfiber.model.light.launch import amplitudes
from hpcfiber.model.light.pulse import Pulse
from hpcfiber.model.methods import METHODS, obstacle
from hpcfiber.solver.accuracy.budget import BUDGET, Budget
from hpcfiber.solver.accuracy.sizes import fast_points, rounded_down, rounded_up
from hpcfiber.solver.equation.linear import largest_delay
from hpcfiber.solver.equation.pmd import mean_delay

_FREE_POINTS = 128  # a smaller grid is hardly faster
_CW_WINDOW, _CW_BINS = 100e-12, 256  # for continuous light: in s, unless the band that is amplified needs these bins
_LOOSEST_TOLERANCE = 1e-2
_SOLITON_PHASE = 2  # rad
_MOST_LINEAR_LENGTHS = 10  # in a nonlinear length, for `etd`
_SPLIT_STEPS_WORTH = 4  # in the first run, for each Runge-Kutta step; a split step's search also refines more
_PMD_REACH = 2  # mean delays from T = 0
_AMPLIFIED = 0.1  # the logarithm of a gain in amplitude


class Extent(NamedTuple):
    time: float  # from T = 0
    detuning: float  # in rad/s


def first_resolution(case: Case, accuracy: float, budget: Budget = BUDGET) -> Resolution:
    method = case.solver.method or _fastest_method(case, accuracy)
    return with_first_steps(case, accuracy, method, _first_grid(case, accuracy, budget.most_points(case) / 4))


def _fastest_method(case: Case, accuracy: float) -> str:
    """docs/performance.md has the measurements behind these rules."""
    phase, line = effective_phase(case), line_of(case.fiber)
    if not phase:
        return "kerr"
    scales, fiber = _linear_scales(case), case.fiber
    if fiber.model.pair_count(case.modes):
        return "rk4ip"
    has_one_colour = not any(light.mixing_reach(0) for light in case.light)  # etd can overlook a weak second one
    broadens = len(line.segments) == 1 and phase > _SOLITON_PHASE and has_one_colour
    holds_solitons = broadens and any(line.can_form_solitons)
    # Equal steps would have to be as short all along an amplifier as at its end.
    has_gain = case.fiber.has_gain or any(s.loss.samples.min() < 0 for s in line.segments)
    needs_order = holds_solitons or (broadens and accuracy < 1e-4) or (has_gain and phase > _SOLITON_PHASE)
    if obstacle("kerr", case.fiber) is None and not case.has_noise and not needs_order:  # steps resonate with noise
        runge_kutta_steps = 8 + 0.6 * phase * (phase / accuracy) ** 0.2 + scales / 10 + 2 * case.fiber.sections_crossed
        if _split_steps(case, accuracy) < _SPLIT_STEPS_WORTH * runge_kutta_steps:
            return "kerr"
    if fiber.model.is_one_field and (kept_beats(fiber).any() or line.betas[..., 1].any()):
        return "rk4ip"
    return "etd" if holds_solitons or scales < _MOST_LINEAR_LENGTHS * max(phase, 1) else "rk4ip"


def _linear_scales(case: Case) -> float:
    """How many lengths of dispersion, walk-off, loss or beating the fiber has."""
    line, lengths, counts = line_of(case.fiber), power_lengths(case.fiber)[0], []
    for mode, light in enumerate(case.light):
        band, rates = 1 / (light.strongest.t0 or math.inf) + light.mixing_reach(0), []
        for each in line.segments:
            betas = np.abs(each.dispersion.samples + each.tabulated_dispersion)[:, mode].max(axis=0).tolist()
            loss = np.abs(each.loss.samples + each.tabulated_loss)[:, mode].max()
            rates.append(betas[1] * band + betas[2] * band**2 + betas[3] * band**3 + loss)
        counts.append(float(lengths[:, mode] @ (rates + kept_beats(case.fiber))))
    return max(counts) + sum(gain for _, gain in saturated_gains(case)) if case.fiber.saturates else max(counts)


def _split_steps(case: Case, accuracy: float) -> float:
    """Strang splitting errs by about h² times the product of the nonlinear rate, the linear one, and their sum. It
    does not converge at its order until the steps are shorter than the segments and the linear lengths."""
    fiber, phase, scales = case.fiber, effective_phase(case), _linear_scales(case)
    in_segments = fiber.length / min(each.section for each in fiber.segments)
    return max(12, 2 * scales, 2 * in_segments, 0.15 * math.sqrt(phase * scales * (phase + scales) / accuracy), phase)


def with_first_steps(case: Case, accuracy: float, method: str, grid: Grid) -> Resolution:
    phase = effective_phase(case)
    if METHODS[method].is_multistage:
        # The estimate of `etd` is of a much lower order than its solution, and so errs on the safe side.
        for_etd = 12 * accuracy / (1 + 0.7 * phase + (phase / 11) ** 2)
        allowed = for_etd if METHODS[method].is_exponential else accuracy / (3 + 3 * phase)
        tolerance = min(allowed, _noise_tolerance(case, grid, phase), _LOOSEST_TOLERANCE)
        return Resolution(method, grid.window, grid.points, tolerance=rounded_down(max(tolerance, 1e-12)))
    steps = _split_steps(case, accuracy) if has_step_error(case) else min(case.trace_points - 1, 100)
    return Resolution(method, grid.window, grid.points, steps=round(rounded_up(min(steps, 1e5))))


def _noise_tolerance(case: Case, grid: Grid, phase: float) -> float:
    """Steps whose error may be as large as the noise amplify it falsely, and so make it seem to need more bandwidth."""
    if not case.has_noise or phase < _AMPLIFIED:
        return math.inf
    noise_power = PLANCK * case.light[0].carrier / TWO_PI / grid.dt
    share = 0.01 if any(pulse.shape == "cw" for pulse in case.pulses) else 1.0  # noise soon walks out of a pulse
    return share * math.sqrt(noise_power / max(map(case.field_power, range(case.modes))))


def fixed_window(case: Case) -> float:
    """The window of light that repeats with it; else zero. Continuous light in a mode of its own fits any."""
    for pulse in case.pulses:
        if pulse.fills_window and pulse.samples:
            times = pulse.samples.x
            return case.grid.window or float(f"{(times[-1] - times[0]) * len(times) / (len(times) - 1):.12g}")
    if case.grid.window and (is_period(case, case.grid) or filled_by(case)):
        return case.grid.window
    pulses, offsets = [each for each in case.pulses if each.is_pulsed], tones.tone_offsets(case)
    if not pulses:
        band = _amplified_band(case)
        window = rounded_up(TWO_PI * _CW_BINS / band, 1) if band else 0.0 if len(offsets) else _CW_WINDOW
    elif len(offsets) or any(case.light[pulse.mode].is_periodic(case.grid) for pulse in pulses):
        # No run can show that a pulse outgrows a window that continuous light fills, so this one is generous.
        window = rounded_up(4 * max(_extent_along_fiber(case, pulse, 1e-6).time for pulse in pulses))
    else:
        return 0.0
    return case.grid.window or (tones.fitting_window(offsets, window) if len(offsets) else window)


def _first_grid(case: Case, accuracy: float, most_points: float) -> Grid:
    extents = [_extent_along_fiber(case, pulse, accuracy) for pulse in case.pulses if pulse.shape != "cw"]
    time, detuning = np.max([(0.0, 0.0), *extents], axis=0).tolist()
    # The products of mixing alias without lighting the spectrum's edge, so they have room from the start.
    phase = effective_phase(case)
    generations = 0 if not phase else 2 if phase < 1 else 3
    mixing = 1.1 * max(light.mixing_reach(generations) for light in case.light)
    detuning = max(detuning, 2 * _amplified_band(case)) + mixing
    given, fixed = case.grid, fixed_window(case)
    # A given window or number of points is the start, unless it does not even hold the input.
    inputs = [input_extent(pulse, 0.1) for pulse in case.pulses if pulse.shape != "cw"]
    least_time, least_detuning = np.max([(0.0, 0.0), *inputs], axis=0).tolist()
    window = fixed or (given.window if given.window >= 2 * least_time else 0.0)
    if not window:
        spare = max(_FREE_POINTS / max(2.3 * time * detuning / math.pi, 1), 1)
        window = rounded_up(2.3 * time * math.sqrt(spare))
    if given.points >= max(window * max(least_detuning + mixing, _amplified_band(case)) / math.pi, 32):
        return Grid(window, given.points)
    return Grid(window, fast_points(min(max(window * detuning / math.pi, _FREE_POINTS), most_points)))


def _amplified_band(case: Case) -> float:
    """The highest detuning at which noise grows. No run on a narrower grid could show that it does."""
    if not case.has_noise or effective_phase(case) < _AMPLIFIED:
        return 0.0
    highest = 0.0
    for _, shifts, gain in perturbation_gains(case):
        highest = max(highest, shifts[gain > max(_AMPLIFIED, 0.1 * gain.max())].max(initial=0.0))
    return float(highest)


def input_extent(pulse: Pulse, neglected: float) -> Extent:
    """Where the amplitude has fallen to about `neglected`, in frequency from the pulse's own wavelength."""
    level, t0 = -math.log(neglected), pulse.t0
    if pulse.samples:
        first, last, frequency = sampled.extent(pulse.samples, max(neglected**2, 1e-14))
        time, detuning = max(-first, last), TWO_PI * frequency
    elif pulse.shape == "sech":
        time, detuning = level * t0, level * (2 / math.pi + abs(pulse.chirp)) / t0
    elif pulse.shape == "square":
        time, detuning = 1.5 * t0, (50 + abs(pulse.chirp)) / t0
    else:
        reach = (2 * level) ** (0.5 / pulse.order)
        time, detuning = reach * t0, math.hypot(1, pulse.chirp) * math.sqrt(2 * level) * pulse.order**1.3 / t0
    time += abs(pulse.gdd) * detuning + abs(pulse.tod) * detuning**2 / 2
    return Extent(time + max(map(abs, pulse.centres)), detuning)


def _extent_along_fiber(case: Case, pulse: Pulse, accuracy: float) -> Extent:
    """In any mode that the pulse is launched into. Elements can take it to the other polarisation."""
    shares = np.abs(amplitudes(pulse, case.fiber))
    modes = np.flatnonzero((shares > accuracy) | case.fiber.model.has_polarisations).tolist() or [int(shares.argmax())]
    time, detuning = np.max([_extent_in_mode(case, pulse, mode, accuracy) for mode in modes], axis=0).tolist()
    return Extent(time + _PMD_REACH * mean_delay(case.fiber), detuning)


def _extent_in_mode(case: Case, pulse: Pulse, mode: int, accuracy: float) -> Extent:
    time, detuning = input_extent(pulse, accuracy / 2)
    line, t0 = line_of(case.fiber), pulse.duration
    betas, _, nonlinear = line.largest[mode]
    # Self-phase modulation broadens the spectrum until dispersion has changed the pulse.
    order = math.sqrt(nonlinear.kerr * pulse.peak_power * t0**2 / (betas[2] + betas[3] / t0 + 1e-300))
    broadening = min(effective_phase(case), order)
    light = case.light[mode]
    if light.mixing_reach(0):
        detuning = math.hypot(detuning, 2 * broadening / t0)
        centres = [light.detuning_of(pulse)]
        if effective_phase(case):  # its products with the others walk off too
            centres += [2 * centres[0] - light.detuning_of(other) for other in light.pulses]
        bands = (centre + np.linspace(-0.85 * detuning, 0.85 * detuning, 9) for centre in centres)
        return Extent(time + max(largest_delay(line, mode, band) for band in bands), detuning)
    if line.can_form_solitons[mode] and order > 0.7 and len(line.segments) == 1:
        walk_off = abs(line.dispersion_over(0.0, case.fiber.length)[mode, 1])
        return Extent(1.5 * time + walk_off, detuning * max(broadening, 1))
    detuning = math.hypot(detuning, 2 * broadening / t0)
    spread = largest_delay(line, mode, np.linspace(-0.85 * detuning, 0.85 * detuning, 9))
    return Extent(math.hypot(time, spread) if not betas[1] else time + spread, detuning)
