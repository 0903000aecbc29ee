"""What a column seems to hold, by the size of its numbers. A guess goes into a hint, and is never read unasked."""

import math
from contextlib import suppress

import numpy as np

from hpcfiber.job.data.columns.roles import Role
from hpcfiber.job.data.formats.sheet import Column
from hpcfiber.job.problems import BadValue
from hpcfiber.job.values import units
from hpcfiber.model.constants import RealArray

_USUAL = {"wavelength": (3e-7, 2e-5), "frequency": (1.5e13, 1.5e15), "n_eff": (0.9, 4.0), "area": (1e-13, 1e-8)}  # SI
_OTHER_UNITS = {units.WAVELENGTH: ("um",), units.FREQUENCY: ("1/cm",)}


def numbers_in(column: Column) -> RealArray:
    """None at all if it has anything else."""
    with suppress(BadValue):
        return column.read().real.astype(float)
    return np.array([])


def likely_unit(role: Role, values: RealArray) -> str:
    """That which brings the numbers nearest to a usual value."""
    dimension = role.dimension
    assert dimension
    usual = _USUAL.get(role.name) or (abs(units.parse_quantity(dimension.example, dimension)),)
    example = dimension.example.partition(" ")[2]
    if not len(sizes := np.abs(values[np.isfinite(values) & (values != 0)])):
        return example

    def decades_off(unit: str) -> float:
        size = float(units.conversion(unit, dimension)(np.median(sizes))) or math.inf
        return abs(math.log10(size) - np.log10(usual).mean()) - (unit == example)

    return min((example, dimension.si, *_OTHER_UNITS.get(dimension, ())), key=decades_off)


def likely_scale(role: Role, values: RealArray) -> str:
    """Of a power or a transmission, if it cannot be a plain number."""
    if not len(values) or not (role.is_called("power") or role.name == "transmission"):
        return ""
    if np.median(values) < -0.05 * abs(values.max()):
        return "dB"
    return "%" if role.name == "transmission" and values.max() > 1.5 else ""


def is_likely(role: Role, values: RealArray) -> bool:
    if role.name not in _USUAL or not len(values) or not values.min() > 0 or values.min() == values.max():
        return False
    low, high = _USUAL[role.name]
    if role.dimension:
        return bool(low < units.conversion(likely_unit(role, values), role.dimension)(np.median(values)) < high)
    return bool(low < values.min() and values.max() < high and (values % 1).any())
