"""The fiber as the user describes it: a sequence of segments and lumped elements, which repeats."""

from collections.abc import Iterable
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import count

from hpcfiber.model.constants import angular_frequency
from hpcfiber.model.elements import Element
from hpcfiber.model.fiber.coupling import BIREFRINGENT, INTENSITY, MULTIMODE, POLARISED, Coupling
from hpcfiber.model.fiber.dispersion import Dispersion
from hpcfiber.model.fiber.geometries import lp_modes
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

    def as_mode_of(self, geometry: Geometry, mode: int) -> "Medium":
        """In a multimode fiber. Every mode has the first one's area, to which the overlaps are relative."""
        table, lead = lp_modes.dispersion_of(geometry, self.wavelength, mode)
        area = lp_modes.first_area(geometry, self.wavelength)
        dispersion = replace(self.dispersion, table=table, table_lead=lead)
        nonlinearity = replace(self.nonlinearity, effective_area=area, area_table=None)
        return Medium(self.wavelength, dispersion, self.loss, nonlinearity, geometry)


@dataclass(frozen=True)
class Segment:
    length: float
    media: tuple[Medium, ...]  # one for each mode
    coupling: Coupling = Coupling()  # noqa: RUF009

    @property
    def section(self) -> float:
        """The longest that a step can be in it."""
        return self.length / (self.coupling.sections or 1)

    @property
    def saturates(self) -> bool:
        return any(medium.loss.saturates for medium in self.media)


@dataclass(frozen=True)
class Fiber:
    """The parts repeat in order, and include a segment. The last segment is cut off at `length`."""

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
    def _groups(self) -> list[list[tuple[int, Element]]]:
        groups: list[list[tuple[int, Element]]] = [[]]
        numbers = count()
        for part in self.parts:
            if isinstance(part, Segment):
                groups.append([])
            else:
                groups[-1].append((next(numbers), part))
        return groups

    @property
    def leading_elements(self) -> list[tuple[int, Element]]:
        """Those before the first segment, each with its place in `elements`."""
        return self._groups[0]

    @property
    def elements_after(self) -> list[list[tuple[int, Element]]]:
        """Likewise for each segment, those between it and the next or the end of the parts."""
        return self._groups[1:]

    @property
    def period(self) -> float:
        return sum(segment.length for segment in self.segments)

    @property
    def segments_crossed(self) -> float:
        return len(self.segments) * self.length / self.period

    @property
    def sections_crossed(self) -> float:
        return sum(segment.coupling.sections or 1 for segment in self.segments) * self.length / self.period

    @cached_property
    def model(self) -> str:
        return self.segments[0].coupling.model

    @cached_property
    def is_coherent(self) -> bool:
        """Whether the modes are parts of one field, so that the phases between them matter."""
        return self.model != INTENSITY

    @property
    def is_polarised(self) -> bool:
        return self.model in POLARISED

    @property
    def is_averaged(self) -> bool:
        """Whether any segment drops the coherent term."""
        return any(segment.coupling.is_averaged for segment in self.segments)

    @property
    def is_provisional(self) -> bool:
        """Whether a search for an accuracy may undo that in any."""
        return any(segment.coupling.is_provisional for segment in self.segments)

    def with_segments(self, segments: Iterable[Segment]) -> "Fiber":
        others = iter(segments)
        return Fiber(self.length, tuple(next(others) if isinstance(part, Segment) else part for part in self.parts))

    @property
    def mode_labels(self) -> list[str]:
        """What each mode is, where more is known of it than its number; else empty."""
        first = self.segments[0].media
        if self.model == MULTIMODE and first[0].geometry:
            return [mode.name for mode in lp_modes.lp_modes(first[0].geometry.kind)[: len(first)]]
        if self.model == BIREFRINGENT and all(each.media[0].dispersion.beta0 for each in self.segments):
            return ["slow axis", "fast axis"]
        return [""] * len(first)

    @property
    def media(self) -> list[Medium]:
        return [medium for segment in self.segments for medium in segment.media]

    @property
    def wavelengths(self) -> list[float]:
        """The carrier of each mode."""
        return [medium.wavelength for medium in self.segments[0].media]

    @cached_property
    def adds_noise(self) -> bool:
        emits = any(medium.loss.gain and medium.loss.gain.emission_factor for medium in self.media)
        return emits or any(each.added_photons(mode) for each in self.elements for mode in range(len(self.wavelengths)))

    @cached_property
    def has_gain(self) -> bool:
        """Along a segment. A negative loss does not count."""
        return any(medium.loss.gain for medium in self.media)

    @cached_property
    def saturates(self) -> bool:
        return any(segment.saturates for segment in self.segments)
