"""What is missing or impossible among the keys of a fiber's cross-section."""

from hpcfiber.formatting import quantity
from hpcfiber.model.fiber.geometries import GEOMETRIES, Geometry, geometry_of, stated_geometry
from hpcfiber.model.fiber.geometries.guide import range_of, stations_of
from hpcfiber.model.parameters import Values


def geometry_faults(values: Values, wavelength: float) -> list[str]:
    if not (geometry := stated_geometry(values)):
        was_replaced = any(not _missing(each, values) for each in GEOMETRIES)
        if was_replaced and not values.keys() & {"gamma", "n2", "gamma_table"}:
            return ["fiber.gamma is missing; where another dispersion replaces the geometry, that gives no γ either."]
        return []
    if missing := _missing(geometry_of(geometry.kind), values):
        return [f'fiber.{name} is missing; geometry = "{geometry.kind}" needs it.' for name in missing]
    if fault := next(filter(None, (each.fault() for each in stations_of(geometry))), None):
        return [fault]
    shortest, longest = range_of(geometry)
    if not shortest < wavelength < longest:
        return [
            f"fiber.geometry: the model of this {geometry.kind} fiber holds from {quantity(shortest, 'm')} up to "
            f"{quantity(longest, 'm')}, but the pulse is at {quantity(wavelength, 'm')}; check the fiber's sizes, or "
            "give a dispersion_table."
        ]
    return []


def _missing(kind: type[Geometry], values: Values) -> list[str]:
    return [name for name, each in kind.parameters().items() if not each.neutral and name not in values]
