"""A table with impossible values, which a measurement often has where it had no light."""

from dataclasses import dataclass

import numpy as np

from hpcfiber.model.constants import LIGHT_SPEED, TWO_PI, RealArray
from hpcfiber.model.curve import Curve


@dataclass(frozen=True)
class Flaw:
    fault: str  # the first such row, and the rule that it breaks
    soundness: Curve  # over angular frequency: 1 for a possible value, else 0
    least: int  # the rows that the table needs
    is_over_wavelength: bool
    unit_advice: str  # a clause, if another unit would explain it

    @classmethod
    def of(
        cls, fault: str, omega: RealArray, is_sound: np.ndarray, least: int, is_over_wavelength: bool, unit_advice: str
    ) -> "Flaw":
        ascending = np.unique(omega)
        soundness = Curve(ascending, 1.0 - np.isin(ascending, omega[~is_sound]))
        return cls(fault.removesuffix("."), soundness, least, is_over_wavelength, unit_advice)

    def message(self, carrier: float) -> str:
        omega, unsound = self.soundness.x, self.soundness.x[self.soundness.y == 0]
        below, above = unsound[unsound <= carrier].max(initial=0), unsound[unsound >= carrier].min(initial=np.inf)
        around = omega[(omega > below) & (omega < above)]
        if len(around) < self.least or not around[0] <= carrier <= around[-1]:
            mend = self.unit_advice or "that is so near the light too, so check the column, its unit and its sign"
            return f"{self.fault}; {mend}."
        ends = (
            [f'"{TWO_PI * LIGHT_SPEED / each * 1e9:.13g} nm"' for each in around[[-1, 0]]]
            if self.is_over_wavelength
            else [f'"{each / TWO_PI / 1e12:.13g} THz"' for each in around[[0, -1]]]
        )
        mend = f"keep the sound rows around the light with range = [{', '.join(ends)}] next to path"
        return f"{self.fault}; {self.unit_advice + '. If not, ' if self.unit_advice else ''}{mend}."
