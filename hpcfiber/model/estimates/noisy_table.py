"""Whether a dispersion table is too noisy to give β₂ at the carrier."""

from hpcfiber.formatting import quantity
from hpcfiber.model.fiber.medium import Medium
from hpcfiber.model.finding import Finding

_MOST_UNCERTAIN = 0.01  # one standard deviation, over β₂


def too_uncertain(medium: Medium, uncertainty: float) -> Finding | None:
    if not uncertainty:
        return None
    beta2 = medium.dispersion.tabulated_series(medium.wavelength, 3)[2]
    if uncertainty <= _MOST_UNCERTAIN * abs(beta2):
        return None
    return Finding(
        "Noisy table",
        f"the dispersion table gives β₂ at {quantity(medium.wavelength, 'm')} only as "
        f"{quantity(beta2, 's^2/m', 3)} ± {quantity(uncertainty, 's^2/m', 2)}",
        remedy="give it more digits or a wider range, or give beta2 and beta3 in its place",
    )
