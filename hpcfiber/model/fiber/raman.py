"""Delayed Raman responses as H(Ω) = ∫ h(t)·exp(iΩt) dt, with H(0) = 1 and Im H > 0 for Ω > 0.

All are evaluated in the frequency domain: h(t) sampled on a coarse grid would give a wrong gain.
"""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np

from hpcfiber.model.constants import LIGHT_SPEED, ComplexArray, RealArray
from hpcfiber.model.curve import Curve
from hpcfiber.model.fiber.profile import Profile
from hpcfiber.model.parameters import Form, Modes, Needs, Part, key

DEFAULT_FRACTION = {"blow-wood": 0.18, "lin-agrawal": 0.245, "hollenbeck-cantrell": 0.18, "file": 0.18}
DELAYED_MODELS = tuple(DEFAULT_FRACTION)
MODELS = ("none", "slope", *DELAYED_MODELS)

_DEFAULT_TIME = 3e-15
_BOSON_PEAK_SHARE, _ISOTROPIC_SHARE = 0.21, 0.75

# Hollenbeck and Cantrell, JOSA B 19, 2886 (2002): position, amplitude, Gaussian and Lorentzian FWHM; in 1/cm.
SILICA_MODES = (
    (56.25, 1.00, 52.10, 17.37),
    (100.00, 11.40, 110.42, 38.81),
    (231.25, 36.67, 175.00, 58.33),
    (362.50, 67.67, 162.50, 54.17),
    (463.00, 74.00, 135.33, 45.11),
    (497.00, 4.50, 24.50, 8.17),
    (611.50, 6.80, 41.50, 13.83),
    (691.67, 4.60, 155.00, 51.67),
    (793.67, 4.20, 59.50, 19.83),
    (835.50, 4.50, 64.30, 21.43),
    (930.00, 2.70, 150.00, 50.00),
    (1080.00, 3.10, 91.00, 30.33),
    (1215.00, 3.00, 160.00, 53.33),
)


def _of(*models: str, **declared: Any) -> dict[str, Any]:
    """For a key that these models read. `raman = "none"` turns it off, and so may stand beside it."""
    needs = Needs(("raman",), models, excuse=lambda values, _: values.get("raman") == "none")
    return {"needs": needs, "modes": Modes.SHARED, "tapers": True} | declared


@dataclass(frozen=True)
class Raman(Part):
    """`time` is T_R, `fraction` is f_R, and `gain` is over the angular frequency shift."""

    model: str = key(Form.CHOICE, "none", name="raman", words=MODELS, when_false="none", modes=Modes.SHARED)
    time: Profile = key("s", name="raman_time", least=0, **_of("slope"))
    fraction: Profile = key(name="raman_fraction", least=0, most=1, **_of(*DELAYED_MODELS))
    tau1: Profile = key("s", 12.2e-15, name="raman_tau1", positive=True, **_of("blow-wood", "lin-agrawal"))
    tau2: Profile = key("s", 32e-15, name="raman_tau2", positive=True, **_of("blow-wood", "lin-agrawal"))
    tau_b: Profile = key("s", 96e-15, name="raman_tau_b", positive=True, **_of("lin-agrawal"))
    gain: Curve | None = key(
        Form.RAMAN_TABLE, None, name="raman_table", stored="raman_gain", **_of("file", tapers=False)
    )

    @classmethod
    def of(cls, values: dict[str, Any]) -> "Raman":
        defaults = {"raman_time": _DEFAULT_TIME, "raman_fraction": DEFAULT_FRACTION.get(values.get("raman", ""))}
        return cls(**cls.fields_from(cls.sifted(defaults | values)))


def response(
    model: str, shift: RealArray, tau1: float, tau2: float, tau_b: float, gain: Curve | None = None
) -> ComplexArray:
    """H at the angular frequencies `shift`."""
    if model == "blow-wood":
        return _oscillator(shift, tau1, tau2)
    if model == "lin-agrawal":  # Lin and Agrawal, Opt. Lett. 31, 3086 (2006)
        relaxation = 1 / (1 - 1j * shift * tau_b)
        boson_peak = relaxation * (2 - relaxation)
        return (1 - _BOSON_PEAK_SHARE) * _oscillator(shift, tau1, tau2) + _BOSON_PEAK_SHARE * boson_peak
    with_zero = np.append(shift, 0.0)
    unscaled = _broadened_modes(with_zero) if gain is None else _from_gain(with_zero, gain)
    return unscaled[:-1] / unscaled[-1].real


def anisotropic_part(model: str, shift: RealArray, tau1: float, tau2: float, tau_b: float) -> ComplexArray | None:
    """The part h_b of H, which alone gives gain across the pump's polarisation. Only one model has it."""
    if model != "lin-agrawal":
        return None
    return response(model, shift, tau1, tau2, tau_b) - _ISOTROPIC_SHARE * _oscillator(shift, tau1, tau2)


def _oscillator(shift: RealArray, tau1: float, tau2: float) -> ComplexArray:
    """Blow and Wood, IEEE J. Quantum Electron. 25, 2665 (1989): h ∝ exp(−t/τ₂)·sin(t/τ₁)."""
    return (tau1**-2 + tau2**-2) / ((1 / tau2 - 1j * shift) ** 2 + tau1**-2)


def _broadened_modes(shift: RealArray) -> ComplexArray:
    """The transform of Σ a·exp(−γt − Γ²t²/4)·sin(ωt), by the Faddeeva function."""
    from scipy.special import wofz

    per_wavenumber = 100 * math.pi * LIGHT_SPEED
    total = np.zeros(len(shift), complex)
    for position, amplitude, gaussian, lorentzian in SILICA_MODES:
        centre, width = 2 * per_wavenumber * position, per_wavenumber * gaussian
        damped = shift + 1j * per_wavenumber * lorentzian
        total += amplitude / (2j * width) * (wofz((damped + centre) / width) - wofz((damped - centre) / width))
    return total


def _from_gain(shift: RealArray, gain: Curve) -> ComplexArray:
    """The causal response whose imaginary part is the gain: odd in Ω, straight between samples, zero beyond them.

    The Kramers-Kronig integral of a broken line is a sum of x·ln|x| over its corners.
    """
    from scipy.special import xlogy

    positive = gain.x > 0
    scale = gain.x[-1]
    x = np.concatenate(([0.0], gain.x[positive], [2 * gain.x[-1] - gain.x[-2]])) / scale
    y = np.concatenate(([0.0], gain.y[positive], [0.0]))
    bends = np.diff(np.diff(y) / np.diff(x), append=0.0)
    at = shift / scale
    real = np.zeros(len(at))
    for corner, bend in zip(x[1:], bends, strict=True):
        real += bend * (xlogy(corner - at, np.abs(corner - at)) + xlogy(corner + at, np.abs(corner + at)))
    return real / math.pi + 1j * np.sign(at) * np.interp(np.abs(at), x, y)
