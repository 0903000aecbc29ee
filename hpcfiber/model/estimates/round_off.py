"""How far a pulse's power and width may differ between processors, where they are derived and not stated."""

from hpcfiber.model.case import Case
from hpcfiber.model.fiber.medium import Medium

# Each is some tens of times the largest difference that was seen between processors with and without AVX2.
_OF_SAMPLES = 1e-10  # relative
_OF_GEOMETRY, _OF_INDEX = 2e-35, 1e-32  # of β₂, in s²/m


def round_off_of(case: Case) -> float:
    """Relative, and the largest of any of its pulses."""
    worst = 0.0
    for pulse in case.pulses:
        if pulse.samples:
            worst = max(worst, _OF_SAMPLES)
        elif pulse.is_soliton:
            worst = max(worst, *(_of_soliton(medium, pulse.wavelength) for medium in case.fiber.segments[0].media))
    return worst


def _of_soliton(medium: Medium, wavelength: float) -> float:
    dispersion = medium.dispersion
    if not dispersion.table:
        return _OF_SAMPLES if medium.nonlinearity.area_table else 0.0
    error = _OF_GEOMETRY if medium.geometry else _OF_INDEX if dispersion.table_is_index else 0.0
    beta2 = abs(dispersion.tabulated_series(wavelength, 3)[2])
    return _OF_SAMPLES + min(error / (beta2 or 1e-300), 1e-4)
