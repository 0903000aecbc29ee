"""What one mode meets in one segment."""

from dataclasses import dataclass, replace

import numpy as np

from hpcfiber.model.constants import RealArray, angular_frequency
from hpcfiber.model.curve import Curve
from hpcfiber.model.fiber.dispersion import Dispersion
from hpcfiber.model.fiber.effects import Effect
from hpcfiber.model.fiber.gains import Gain
from hpcfiber.model.fiber.geometries import Geometry
from hpcfiber.model.fiber.geometries.guide import guide_of
from hpcfiber.model.fiber.loss import Loss
from hpcfiber.model.fiber.nonlinearity import Nonlinearity


@dataclass(frozen=True)
class Medium:
    wavelength: float  # the mode's carrier
    dispersion: Dispersion
    loss: Loss
    nonlinearity: Nonlinearity
    geometry: Geometry | None = None  # that the tables of dispersion and area were computed from
    gain: Gain | None = None
    effects: tuple[Effect, ...] = ()

    @property
    def carrier(self) -> float:
        return angular_frequency(self.wavelength)

    @property
    def is_tapered(self) -> bool:
        return self.dispersion.is_tapered or self.loss.is_tapered or self.nonlinearity.is_tapered

    @property
    def saturates(self) -> bool:
        return bool(self.gain and self.gain.saturates)

    def guided(self, with_area: bool) -> "Medium":
        """With the tables of its geometry's fundamental mode."""
        assert self.geometry
        guide, nonlinearity = guide_of(self.geometry), self.nonlinearity
        if with_area:
            nonlinearity = replace(nonlinearity, area_table=guide.area, area_taper=guide.area_taper)
        dispersion = replace(self.dispersion, table=guide.beta2, table_taper=guide.beta2_taper)
        return replace(self, dispersion=dispersion, nonlinearity=nonlinearity)

    @property
    def has_tabulated_loss(self) -> bool:
        return bool(self.loss.table or (self.gain and not self.saturates))

    def tabulated_loss(self, detuning: RealArray) -> RealArray:
        """The part that is applied bin by bin. Gain counts as a negative one, unless it saturates."""
        loss = self.loss.table.interpolate(self.carrier + detuning) if self.loss.table else np.zeros(1)
        return loss - self.gain.spectrum(self.wavelength, detuning) if self.gain and not self.saturates else loss

    @property
    def tables(self) -> dict[str, Curve]:
        """Those over optical frequency, by what they hold."""
        found = {"dispersion": self.dispersion.table, "loss": self.loss.table, "gain": self.gain and self.gain.table}
        return {name: each for name, each in (found | {"area": self.nonlinearity.area_table}).items() if each}
