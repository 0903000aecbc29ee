"""The quantities that columns hold, and how a title shows which."""

import re
from dataclasses import dataclass
from functools import lru_cache

from hpcfiber.job.data.formats.sheet import Column
from hpcfiber.job.data.formats.titles import trailing_unit
from hpcfiber.job.values import units
from hpcfiber.job.values.kinds import spelling


@lru_cache(maxsize=4096)
def name_key(name: str) -> str:
    return re.sub(r"[\W_]", "", spelling(name))


@dataclass(frozen=True)
class Role:
    """A quantity that a column can hold. Without a dimension its scale is arbitrary, and it needs no unit."""

    name: str
    dimension: units.Dimension | None
    aliases: tuple[str, ...] = ()
    is_complex: bool = False
    vague_aliases: tuple[str, ...] = ()  # which count only in a file with no other axis

    def is_called(self, name: str) -> bool:
        return name_key(name) in map(name_key, (self.name, *self.aliases))

    def takes(self, unit: str) -> bool:
        if self.dimension:
            return units.is_unit_of(unit, self.dimension)
        return self.is_called("power") and (units.is_unit_of(unit, units.POWER) or units.is_logarithmic(unit))

    def heads(self, column: Column) -> bool:
        return self.is_called(column.name) or bool(self._suffix(column))

    def loosely_heads(self, column: Column) -> bool:
        """Whether it is meant by a title such as "Loss dB/km", or by a unit alone."""
        name, unit = trailing_unit(column.name)
        is_vague = not name or name_key(name) in self.vague_aliases
        return self.takes(column.unit or unit) if is_vague else self.is_called(name)

    def unit_in(self, column: Column) -> str:
        unit = column.unit or self._suffix(column) or trailing_unit(column.name)[1]
        return "%" if name_key(unit) in ("percent", "pct") else unit

    def _suffix(self, column: Column) -> str:
        """The unit behind one of the role's names, as in wavelength_nm."""
        for split in re.finditer("[ _]", "" if column.unit or "/" in column.name else column.name):
            if self.is_called(column.name[: split.start()]):
                suffix = column.name[split.end() :]
                # Names cannot hold a slash, so dB_km stands for dB/km.
                for unit in (suffix.replace("_", " "), suffix.replace("_", "/")):
                    if self.takes(unit):
                        return unit
        return ""


WAVELENGTH = Role(
    "wavelength",
    units.WAVELENGTH,
    ("lambda", "λ", "wl", "wavelengths", "lambdas"),
    vague_aliases=("wave", "wav", "lam"),
)
ANGULAR = ("omega", "ω", "w", "angularfrequency")
FREQUENCY = Role(
    "frequency",
    units.FREQUENCY,
    ("freq", "f", "nu", "ν", "wavenumber"),
    vague_aliases=(*ANGULAR, "energy", "photonenergy"),
)
INDEX = Role("n_eff", None, ("n", "effective index", "index", "effective mode index"))
