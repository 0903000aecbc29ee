"""Plausible hand-set jobs whose answers are wrong. The right values are from independent solvers or linear theory."""

from tests.building import job

_STANDARD = {"beta2": "-20 ps^2/km", "gamma": "1.3 /W/km"}
_SOLITON = job(pulse={"shape": "sech", "peak_power": None, "t0": "50 fs"}, solver={"steps": None})
_CW = job(pulse={"shape": "cw", "t0": None, "shot_noise": True})
_PHOTONIC = {"beta2": "-10 ps^2/km", "gamma": "10 /W/km"}

DISPERSIVE_WAVE = job(
    _SOLITON,
    pulse={"soliton_order": 1.5},
    fiber=_STANDARD
    | {"length": "2.5 m", "beta2": "-5 ps^2/km", "beta3": "0.06 ps^3/km", "self_steepening": True, "raman": "slope"},
    grid={"window": "16 ps", "points": 2048},
    solver={"tolerance": 1e-5},
)
FALSE_INSTABILITY = job(
    _CW,
    pulse={"peak_power": "10 W"},
    fiber=_STANDARD | {"length": "600 m", "beta2": "20 ps^2/km"},
    grid={"window": "400 ps", "points": 2048},
    solver={"steps": 300},
)
NO_NOISE = job(
    pulse={"wavelength": "1064 nm", "t0": None, "fwhm": "20 ps", "peak_power": "100 W"},
    fiber=_PHOTONIC | {"length": "14 m"},
    grid={"window": "100 ps", "points": 8192},
    solver={"steps": 4000},
)
LOOSE_TOLERANCE = job(
    _SOLITON,
    pulse={"t0": "1 ps", "soliton_order": 3},
    fiber=_STANDARD | {"length": "785.3981633974483 m"},
    grid={"window": "40 ps", "points": 1024},
    solver={"tolerance": 1e-3},
)
SLOPE = job(
    pulse={"peak_power": "13846.15384615385 W"},
    fiber=_STANDARD
    | {"length": "6.283185307179586 m", "beta2": "20 ps^2/km", "self_steepening": True, "raman": "slope"},
    grid={"window": "32 ps", "points": 2048},
    solver={"steps": None, "method": "rk4ip", "tolerance": 1e-6},
)
STEEPENED = job(
    _SOLITON,
    pulse={"soliton_order": 3},
    fiber=_STANDARD | {"length": "50 cm", "self_steepening": True},
    grid={"window": "6 ps", "points": 2048},
    solver={"steps": 8000},
)
LOST_VACUUM = job(
    _CW,
    pulse={"wavelength": "1064 nm", "peak_power": "10 kW"},
    fiber={"length": None, "segment": [{"length": "1 mm", "loss": "20 dB/mm"}, _PHOTONIC | {"length": "4 m"}]},
    grid={"window": "100 ps", "points": 4096},
    solver={"steps": None, "tolerance": 1e-8},
)
