"""Which physics each method can represent, so that no term is ever dropped in silence."""

from functools import lru_cache

import numpy as np

from hpcfiber.model.coefficients import KERR, RAMAN_FRACTION, RAMAN_SLOPE, STEEPENING, XPM_HIGHER_ORDER
from hpcfiber.model.fiber import Fiber
from hpcfiber.model.line import line_of

METHODS = ("upwind", "muscl", "central", "spectral", "kerr", "rk4ip")


def default_method(fiber: Fiber) -> str:
    """The cheapest method that represents all of the fiber's physics."""
    return next(method for method in ("kerr", "muscl", "rk4ip") if obstacle(method, fiber) is None)


@lru_cache(maxsize=256)
def obstacle(method: str, fiber: Fiber) -> str | None:
    """What in the fiber the method cannot represent, if anything."""
    if method == "rk4ip":
        return None
    values = line_of(fiber).samples
    steepens = values[..., STEEPENING].any()
    if (values[..., RAMAN_FRACTION] * values[..., KERR]).any():
        return "a delayed Raman response"
    if any(medium.area_table for medium in fiber.media):
        return "an effective area that varies with wavelength"
    if method == "kerr" and (steepens or values[..., RAMAN_SLOPE].any()):
        return "self-steepening" if steepens else "the Raman slope"
    if values.shape[1] == 1 or method == "kerr":
        return None
    if method in ("central", "spectral"):
        return "two modes, whose operator is singular where one of them is dark"
    # One-sided differences are stable only while every characteristic runs the same way.
    if values[..., STEEPENING].min() < 0 < values[..., STEEPENING].max():
        return "two self-steepening modes with γ of both signs, whose characteristics run both ways"
    if steepens and np.prod(values[..., XPM_HIGHER_ORDER], axis=1).max() > 9:
        return "two self-steepening modes with B₁B₂ > 9, whose characteristics run both ways"
    return None
