"""The values of `fiber.model`: what the modes are, and how they act on each other. Each is one file, listed here."""

from collections.abc import Callable

from hpcfiber.model.fiber.couplings.base import Coupling
from hpcfiber.model.fiber.couplings.birefringent import Birefringent
from hpcfiber.model.fiber.couplings.intensity import Intensity
from hpcfiber.model.fiber.couplings.manakov import Manakov
from hpcfiber.model.fiber.couplings.multimode import Multimode

COUPLINGS: list[type[Coupling]] = [Intensity, Birefringent, Manakov, Multimode]  # the first is the default


def coupling_of(kind: str | None) -> type[Coupling]:
    return next(each for each in COUPLINGS if kind in (None, each.kind))


def models_that(suit: Callable[[type[Coupling]], object]) -> str:
    """For a message."""
    return " or ".join(f'"{each.kind}"' for each in COUPLINGS if suit(each))
