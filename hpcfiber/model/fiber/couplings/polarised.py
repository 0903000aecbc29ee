"""What the models of two polarisations share."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from hpcfiber.model.constants import ComplexArray
from hpcfiber.model.fiber.couplings.base import Coupling, Launch, Media, Term
from hpcfiber.model.parameters import Form, Values, key


@dataclass(frozen=True)
class Polarisation(Launch):
    kind = "polarisation"

    angle: float = key("rad", name="polarisation_angle", stored="angle")  # of the long axis, from mode 1 towards mode 2
    ellipticity: float = key(Form.ELLIPTICITY)  # the angle χ, with S₃ = sin 2χ

    def amplitudes(self, media: Media) -> ComplexArray:
        along, across = math.cos(self.ellipticity), 1j * math.sin(self.ellipticity)
        cosine, sine = math.cos(self.angle), math.sin(self.angle)
        return np.array([cosine * along - sine * across, sine * along + cosine * across])

    def facts(self, media: Media) -> dict[str, float]:
        return {"angle": self.angle, "ellipticity": self.ellipticity}


class Polarised(Coupling):
    term, launch = Term.BY_STOKES, Polarisation
    is_one_field = has_polarisations = True

    @classmethod
    def mode_count(cls, tables: Sequence[Values], pulse_modes: Sequence[int]) -> int:
        return 2
