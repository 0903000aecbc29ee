"""How a pulse is shared among modes that are parts of one field."""

import math
from dataclasses import dataclass

import numpy as np

from hpcfiber.model.constants import ComplexArray
from hpcfiber.model.fiber.coupling import BIREFRINGENT, MANAKOV, MANAKOV_FACTOR, MULTIMODE
from hpcfiber.model.fiber.couplings import overlaps
from hpcfiber.model.fiber.geometries.lp_modes import shapes_of
from hpcfiber.model.fiber.parts import Fiber

_ROUND_OFF = 1e-14  # an amplitude


@dataclass(frozen=True)
class Polarisation:
    angle: float = 0.0  # of the ellipse's long axis, from mode 1 towards mode 2
    ellipticity: float = 0.0  # the angle χ, with S₃ = sin 2χ

    def amplitudes(self, fiber: Fiber) -> ComplexArray:
        along, across = math.cos(self.ellipticity), 1j * math.sin(self.ellipticity)
        cosine, sine = math.cos(self.angle), math.sin(self.angle)
        return np.array([cosine * along - sine * across, sine * along + cosine * across])


@dataclass(frozen=True)
class Beam:
    """Gaussian, with its waist at the fiber's face. What the modes do not take of it is lost."""

    diameter: float  # at 1/e² of the intensity
    offset: float = 0.0  # from the axis, along x

    def amplitudes(self, fiber: Fiber) -> ComplexArray:
        media = fiber.segments[0].media
        shapes = shapes_of(media[0].geometry, media[0].wavelength, len(media))
        return shapes.of_beam(self.diameter, self.offset).astype(complex)

    def coupled_share(self, fiber: Fiber) -> float:
        return float(np.linalg.norm(self.amplitudes(fiber)) ** 2)


Launch = Polarisation | Beam | None  # None is the pulse's own mode


def amplitudes(launch: Launch, mode: int, fiber: Fiber) -> ComplexArray:
    if not launch:
        return np.eye(len(fiber.wavelengths), dtype=complex)[mode]
    found = launch.amplitudes(fiber)
    return found * (np.abs(found) > _ROUND_OFF)


def kerr_factor(launch: Launch, mode: int, fiber: Fiber, length: float) -> float:
    """The γ that light of one mode or one polarisation feels over this length from the input, over the fiber's."""
    if fiber.model == BIREFRINGENT and isinstance(launch, Polarisation):
        first, second = np.abs(launch.amplitudes(fiber)) ** 2
        if (
            fiber.segments[0].media[0].dispersion.beta0 * length > 1
        ):  # the beat turns the state, and the axes' powers stay
            return float(1 - 2 / 3 * first * second)
        return 1 - math.sin(2 * launch.ellipticity) ** 2 / 3
    if fiber.model == MULTIMODE and mode:
        return float(f"{overlaps.own_overlap(fiber.segments[0], mode):.10g}")  # its round-off must not reach a hash
    return MANAKOV_FACTOR if fiber.model == MANAKOV else 1.0
