"""A geometry that can taper."""

from dataclasses import dataclass

import numpy as np

from hpcfiber.model.fiber.geometries.base import Geometry, size

U, AREA = 2.4048255577, 1.49716895


@dataclass(frozen=True)
class HollowTube(Geometry):
    kind, n2, wavelength_range = "tube", 1e-22, (0.4e-6, 3e-6)

    radius: float = size(tapers=True)

    def index_and_area(self, wavelength):
        return 1 - (U * wavelength / (2 * np.pi * self.radius)) ** 2 / 2, np.full_like(
            wavelength, AREA * self.radius**2
        )
