"""A matrix of betas in `dispersion_table`, shared out among a segment's modes."""

from dataclasses import replace

from hpcfiber.formatting import counted
from hpcfiber.job.data.fibers.beta_matrix import BetaMatrix
from hpcfiber.model.constants import angular_frequency
from hpcfiber.model.fiber.couplings import Coupling, models_that
from hpcfiber.model.fiber.dispersion import as_written_difference, derivative
from hpcfiber.model.fiber.medium import Medium
from hpcfiber.model.parameters import KeyPath, Values


def matrix_faults(key: KeyPath, by_mode: list[Values], model: type[Coupling]) -> list[str]:
    tables, modes, path = [each.get("dispersion_table") for each in by_mode], len(by_mode), key("dispersion_table")
    if modes == 1 or not (matrix := next((each for each in tables if isinstance(each, BetaMatrix)), None)):
        return []
    if not model.has_own_shapes:
        wanted = models_that(lambda each: each.has_own_shapes)
        return [f"{path}: {matrix.path} holds the betas of a fiber's modes; it needs fiber.model = {wanted}."]
    if any(each != matrix for each in tables):
        return [f"{path}: a matrix of betas serves all the modes; give it once, and not in a list."]
    if len(matrix.series) < modes:
        return [f"{path}: {matrix.path} has {counted(len(matrix.series), 'mode')}, not {modes}; lower fiber.modes."]
    return [
        f"{key(name)}: {matrix.path} gives it; remove it."
        for name in ("beta0", "group_delay")
        if any(name in values for values in by_mode)
    ]


def with_series(medium: Medium, values: Values, mode: int) -> Medium:
    """β₀ and β₁ become relative to the first mode's, at the carrier."""
    if not isinstance(matrix := values.get("dispersion_table"), BetaMatrix):
        return medium
    own, first, given = matrix.series[mode], matrix.series[0], medium.dispersion
    shift = medium.carrier - angular_frequency(given.reference or medium.wavelength)
    lead = [as_written_difference(*pair) for pair in zip(own, first, strict=True)]
    beta0, delay = (float(derivative(list(lead), order, shift)) for order in (0, 1))
    dispersion = replace(given, beta0=beta0, group_delay=delay if mode else given.group_delay, betas=own[2:])
    return replace(medium, dispersion=dispersion)
