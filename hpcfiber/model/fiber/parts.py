"""The fiber as the user describes it: a sequence of segments and lumped elements, which repeats."""

from dataclasses import dataclass
from functools import cached_property

from hpcfiber.model.constants import angular_frequency
from hpcfiber.model.elements import Element
from hpcfiber.model.fiber.dispersion import Dispersion
from hpcfiber.model.fiber.geometry import Geometry
from hpcfiber.model.fiber.loss import Loss
from hpcfiber.model.fiber.nonlinearity import Nonlinearity


@dataclass(frozen=True)
class Medium:
    """What one mode meets in one segment."""

    wavelength: float  # the mode's carrier
    dispersion: Dispersion
    loss: Loss
    nonlinearity: Nonlinearity
    geometry: Geometry | None = None  # that the tables of dispersion and area were computed from

    @property
    def carrier(self) -> float:
        return angular_frequency(self.wavelength)

    @property
    def is_tapered(self) -> bool:
        return self.dispersion.is_tapered or self.loss.is_tapered or self.nonlinearity.is_tapered


@dataclass(frozen=True)
class Segment:
    length: float
    media: tuple[Medium, ...]  # one for each mode


@dataclass(frozen=True)
class Fiber:
    """The parts begin with a segment and repeat in order. The last segment is cut off at `length`."""

    length: float
    parts: tuple[Segment | Element, ...]

    def __hash__(self) -> int:
        return self._hash

    @cached_property
    def _hash(self) -> int:
        """Fibers are the keys of several caches, and hashing every medium each time would show in short cases."""
        return hash((self.length, self.parts))

    @cached_property
    def segments(self) -> tuple[Segment, ...]:
        return tuple(part for part in self.parts if isinstance(part, Segment))

    @cached_property
    def elements(self) -> tuple[Element, ...]:
        return tuple(part for part in self.parts if isinstance(part, Element))

    @cached_property
    def elements_after(self) -> list[list[Element]]:
        """For each segment, the elements between it and the next."""
        following: list[list[Element]] = []
        for part in self.parts:
            if isinstance(part, Segment):
                following.append([])
            else:
                following[-1].append(part)
        return following

    @property
    def period(self) -> float:
        return sum(segment.length for segment in self.segments)

    @property
    def segments_crossed(self) -> float:
        return len(self.segments) * self.length / self.period

    @property
    def media(self) -> list[Medium]:
        return [medium for segment in self.segments for medium in segment.media]

    @property
    def wavelengths(self) -> list[float]:
        """The carrier of each mode."""
        return [medium.wavelength for medium in self.segments[0].media]

    @cached_property
    def adds_noise(self) -> bool:
        return any(each.added_photons(mode) for each in self.elements for mode in range(len(self.wavelengths)))
