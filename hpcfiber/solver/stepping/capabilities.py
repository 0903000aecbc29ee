"""Which physics each method can represent, so that no term is ever dropped in silence.

The job parser asks this, so it imports no kernel.
"""

from functools import lru_cache

import numpy as np

from hpcfiber.model.fiber.coupling import MULTIMODE
from hpcfiber.model.fiber.line import line_of
from hpcfiber.model.fiber.parts import Fiber

METHODS = ("upwind", "muscl", "central", "spectral", "kerr", "rk4ip", "etd")


def default_method(fiber: Fiber) -> str:
    """The cheapest method that represents all of the fiber's physics."""
    return next(method for method in ("kerr", "muscl", "rk4ip") if obstacle(method, fiber) is None)


@lru_cache(maxsize=256)
def obstacle(method: str, fiber: Fiber) -> str | None:
    """What in the fiber the method cannot represent, if anything."""
    if method in ("rk4ip", "etd"):
        return None
    along = line_of(fiber).nonlinearities
    if fiber.is_coherent and method != "kerr":
        return f"the {fiber.model} model"
    if fiber.model == MULTIMODE and along["kerr"].any():
        return "the mixing of many modes, which is no mere phase"
    modes, steepening = along.shape[1], along["steepening"]
    if (along["raman_fraction"] * along["kerr"]).any():
        return "a delayed Raman response"
    if any(medium.nonlinearity.area_table for medium in fiber.media):
        return "an effective area that varies with wavelength"
    if method == "kerr" and (steepening.any() or along["raman_slope"].any()):
        return "self-steepening" if steepening.any() else "the Raman slope"
    if modes == 1 or method == "kerr":
        return None
    if modes > 2:
        return "more than two modes"
    if method in ("central", "spectral"):
        return "two modes, whose operator is singular where one of them has no light"
    # One-sided differences are stable only while every characteristic runs the same way.
    if steepening.min() < 0 < steepening.max():
        return "two self-steepening modes with γ of both signs, whose characteristics run both ways"
    if steepening.any() and np.prod(along["xpm_higher_order"], axis=1).max() > 9:
        return "two self-steepening modes with B₁B₂ > 9, whose characteristics run both ways"
    return None
