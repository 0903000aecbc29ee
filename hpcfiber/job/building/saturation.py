"""Light that fills the window saturates gain by its energy there, which makes the window a part of the problem."""

import math

from hpcfiber.errors import JobError
from hpcfiber.model.case import Case
from hpcfiber.model.constants import PLANCK, TWO_PI

_WINDOW_IN_WIDTHS = 30  # about what would be chosen
_NEGLIGIBLE_SHARE = 1e-3  # of the light's energy


def require_window(case: Case) -> None:
    if not case.grid.window and (cause := _what_fills_the_window(case)):
        raise JobError(
            f"grid.window is missing; {cause} needs it, since the energy in the window saturates the gain. Add it, "
            'such as window = "50 ps".'
        )


def _what_fills_the_window(case: Case) -> str:
    pulses = [each for each in case.pulses if each.is_pulsed]
    if not case.problem.follows_input and not pulses:
        return f"a {case.problem.name} that starts without a pulse"
    if not case.fiber.saturates:
        return ""
    if any(each.is_continuous for each in case.pulses):
        return "continuous light"
    if not case.problem.follows_input or not pulses:  # a laser's pulse outgrows its seed
        return "" if pulses else "an amplifier without a pulse"
    window = _WINDOW_IN_WIDTHS * max(each.duration for each in pulses)
    signal = sum(2 * each.peak_power * each.duration for each in pulses) / (PLANCK * case.light[0].carrier / TWO_PI)
    gains = [each.loss.gain for each in case.fiber.media if each.loss.gain and each.loss.gain.emission_factor]
    # Referred to the input, gain emits n_sp photons into each bin. Without a bandwidth, the grid's counts.
    least_band = 4 / math.pi / min(each.t0 or each.duration for each in pulses)
    emitted = max((each.emission_factor * (each.bandwidth or least_band) * window for each in gains), default=0.0)
    return "spontaneous emission beside so weak a pulse" if emitted > _NEGLIGIBLE_SHARE * signal else ""
