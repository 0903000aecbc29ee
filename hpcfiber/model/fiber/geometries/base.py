"""What every geometry offers. One whose keys taper is asked only as it is at single places along its segment."""

from abc import ABC, abstractmethod
from dataclasses import dataclass, replace
from typing import Any, ClassVar, Self

from hpcfiber.model.constants import RealArray
from hpcfiber.model.fiber.materials import silica
from hpcfiber.model.fiber.profile import has_taper, value_at
from hpcfiber.model.parameters import Modes, Part, key


def size(**declared: Any) -> Any:
    """A key for a length across the fiber."""
    return key("m", least=1e-7, most=1e-3, example="3 um", modes=Modes.SHARED, **declared)


@dataclass(frozen=True)
class Geometry(Part, ABC):
    """A job must give each of its keys whose neutral value is zero."""

    kind: ClassVar[str]
    n2: ClassVar[float] = silica.N2  # unless the job gives it

    @property
    @abstractmethod
    def wavelength_range(self) -> tuple[float, float]:
        """Where the model holds."""

    @abstractmethod
    def index_and_area(self, wavelength: RealArray) -> tuple[RealArray, RealArray]:
        """The effective ones of the fundamental mode."""

    def fault(self) -> str | None:
        """Why its keys do not make such a fiber, as a message."""
        return None

    @property
    def is_tapered(self) -> bool:
        return has_taper(*vars(self).values())

    def at(self, fraction: float) -> Self:
        return replace(self, **{name: value_at(value, fraction) for name, value in vars(self).items()})
