"""The keys of a fiber's cross-section, to a Geometry."""

from hpcfiber.formatting import quantity
from hpcfiber.job.building.settings import Values
from hpcfiber.model.fiber.geometries.photonic_crystal import HOLE_RATIOS
from hpcfiber.model.fiber.geometry import GEOMETRY_KEYS, Geometry

_SLACK = 1e-9  # a ratio of two typed numbers may miss its limit by round-off


def geometry_of(values: Values) -> Geometry | None:
    if "geometry" not in values:
        return None
    return Geometry(values["geometry"], **{name: values[name] for name in GEOMETRY_KEYS[values["geometry"]]})


def geometry_faults(values: Values, wavelength: float) -> list[str]:
    kind = values.get("geometry", "")
    if missing := [name for name in GEOMETRY_KEYS.get(kind, ()) if name not in values]:
        return [f'fiber.{name} is missing; geometry = "{kind}" needs it.' for name in missing]
    if not (geometry := geometry_of(values)):
        was_replaced = any(values.keys() >= set(names) for names in GEOMETRY_KEYS.values())
        if was_replaced and not values.keys() & {"gamma", "n2", "gamma_table"}:
            return ["fiber.gamma is missing; where another dispersion replaces the geometry, that gives no γ either."]
        return []
    least, most = HOLE_RATIOS
    if kind == "pcf" and not least - _SLACK <= (ratio := geometry.hole_diameter / geometry.pitch) <= most + _SLACK:
        return [
            f"fiber.hole_diameter: it is {ratio:.3g} of the pitch, and the relations for a pcf hold from {least} to "
            f"{most}; beyond that, give a dispersion_table from a mode solver."
        ]
    shortest, longest = geometry.wavelength_range
    if not shortest < wavelength < longest:
        return [
            f"fiber.geometry: the model of this {kind} fiber holds from {quantity(shortest, 'm')} up to "
            f"{quantity(longest, 'm')}, but the pulse is at {quantity(wavelength, 'm')}; check the fiber's sizes, or "
            "give a dispersion_table."
        ]
    return []
