"""What is known of each method without running it. Its steps are in the solver, in a file of the same name.

Each says which physics it cannot represent, so that no term is ever dropped in silence.
"""

from collections.abc import Callable
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from hpcfiber.model.fiber.branch import lines_of
from hpcfiber.model.fiber.couplings.base import Term
from hpcfiber.model.fiber.line import line_of
from hpcfiber.model.fiber.parts import Fiber


class Method(NamedTuple):
    order: int  # of the global error, as time and step are refined together
    obstacle: Callable[[Fiber], str | None] = lambda _: None  # what in a fiber it cannot represent, if anything
    options: tuple[str, ...] = ()  # the keys of [solver] that only some methods read
    transform_pairs: int = 1  # in a step of one mode
    fields_in_memory: int = 14  # at most, in arrays the size of the field
    is_spectral: bool = True  # whether its derivatives in time are exact
    captures_shocks: bool = False  # whether its field may jump from one sample to the next
    is_multistage: bool = False  # whether its steps estimate their own error, and end where the coefficients jump
    is_exponential: bool = False  # whether it averages the nonlinear term of light that turns many times in a step
    share_of_tolerance: float = 0.15  # that an adaptive step typically adds to the error of the output
    radiates: float = 0.5  # the share of an adaptive step's tolerance that may show at the edges of the grid


def _not_local(fiber: Fiber) -> str | None:
    """What only the full nonlinear term has: a dependence on other times beyond a derivative, or another effect."""
    along = line_of(fiber).nonlinearities
    if fiber.effects:
        return fiber.effects[0].kind
    if (along["raman_fraction"] * along["kerr"]).any():
        return "a delayed Raman response"
    if any(medium.nonlinearity.area_table for medium in fiber.media):
        return "an effective area that varies with wavelength"
    return None


def _not_a_phase(fiber: Fiber) -> str | None:
    along = line_of(fiber).nonlinearities
    if any(each.coupling.rotation is None for each in fiber.segments) and along["kerr"].any():
        return "the mixing of many modes, which is no mere phase"
    if found := _not_local(fiber):
        return found
    return "self-steepening" if along["steepening"].any() else "the Raman slope" if along["raman_slope"].any() else None


def _not_two_intensities(fiber: Fiber) -> str | None:
    if fiber.model.term is not Term.BY_INTENSITY or fiber.model.is_one_field:
        return f"the {fiber.model.kind} model"
    return _not_local(fiber) or ("more than two modes" if len(fiber.wavelengths) > 2 else None)


def _not_one_operator(fiber: Fiber) -> str | None:
    if (found := _not_two_intensities(fiber)) or len(fiber.wavelengths) == 1:
        return found
    return "two modes, whose operator is singular where one of them has no light"


def _not_one_way(fiber: Fiber) -> str | None:
    """One-sided differences are stable only while every characteristic runs the same way."""
    if (found := _not_two_intensities(fiber)) or len(fiber.wavelengths) == 1:
        return found
    along = line_of(fiber).nonlinearities
    if along["steepening"].min() < 0 < along["steepening"].max():
        return "two self-steepening modes with γ of both signs, whose characteristics run both ways"
    if along["steepening"].any() and np.prod(along["xpm_higher_order"], axis=1).max() > 9:
        return "two self-steepening modes with B₁B₂ > 9, whose characteristics run both ways"
    return None


METHODS = {
    "upwind": Method(1, _not_one_way, ("coupling",), is_spectral=False, captures_shocks=True),
    "muscl": Method(2, _not_one_way, ("coupling", "limiter"), is_spectral=False, captures_shocks=True),
    "central": Method(2, _not_one_operator, is_spectral=False),
    "spectral": Method(2, _not_one_operator, transform_pairs=4),
    "kerr": Method(2, _not_a_phase, share_of_tolerance=0.06),
    "rk4ip": Method(5, transform_pairs=6, fields_in_memory=25, is_multistage=True),
    "etd": Method(
        5,
        transform_pairs=6,
        fields_in_memory=30,
        is_multistage=True,
        is_exponential=True,
        share_of_tolerance=0.01,
        radiates=0.005,
    ),
}


@lru_cache(maxsize=256)
def obstacle(method: str, fiber: Fiber) -> str | None:
    return next(filter(None, map(METHODS[method].obstacle, lines_of(fiber))), None)


def default_method(fiber: Fiber) -> str:
    """The cheapest method that represents all of the fiber's physics."""
    return next(method for method in ("kerr", "muscl", "rk4ip") if obstacle(method, fiber) is None)
