"""A Gaussian beam with its waist at the fiber's face. What the modes do not take of it is lost."""

from dataclasses import dataclass

import numpy as np

from hpcfiber.model.constants import ComplexArray
from hpcfiber.model.fiber.couplings.base import Launch, Media
from hpcfiber.model.fiber.geometries.base import size
from hpcfiber.model.fiber.geometries.lp_modes import shapes_of
from hpcfiber.model.fiber.geometries.round_core import round_core
from hpcfiber.model.parameters import KeyPath, Values, key

_LEAST_COUPLED = 1e-6  # of its power


@dataclass(frozen=True)
class Beam(Launch):
    kind = "beam"

    diameter: float = size(name="beam_diameter", stored="diameter")  # at 1/e² of the intensity
    offset: float = key("m", name="beam_offset", stored="offset", least=-1e-3, most=1e-3, example="5 um")  # along x

    def amplitudes(self, media: Media) -> ComplexArray:
        shapes = shapes_of(media[0].geometry, media[0].wavelength, len(media))
        return shapes.of_beam(self.diameter, self.offset).astype(complex)

    @classmethod
    def key_faults(cls, key: KeyPath, pulse: Values) -> list[str]:
        if "beam_diameter" not in pulse:
            return [f'{key("beam_diameter")} is missing; a beam needs it, such as beam_diameter = "20 um".']
        if "soliton_order" in pulse:
            return [f"{key('soliton_order')}: a beam in several modes has no one γ; give energy or peak_power."]
        return []

    def fault(self, key: KeyPath, media: Media) -> str | None:
        path = key("beam_diameter")
        if not (core := round_core(media[0].geometry)):
            return f"{path}: a beam needs the shapes of the modes, from a geometry; launch by mode instead."
        if self.diameter < core.core_diameter / 40 or self.facts(media)["coupled"] < _LEAST_COUPLED:
            return f"{path}: next to none of this beam would enter the modes; check its diameter and its offset."
        return None

    def facts(self, media: Media) -> dict[str, float]:
        return {"coupled": float(np.linalg.norm(self.amplitudes(media)) ** 2)}
