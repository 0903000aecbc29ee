"""Cross-sections, from which a fiber's dispersion and area follow. Each kind is one file, and is listed here."""

from hpcfiber.model.fiber.geometries.base import Geometry
from hpcfiber.model.fiber.geometries.photonic_crystal import PhotonicCrystal
from hpcfiber.model.fiber.geometries.round_core import GradedIndex, StepIndex
from hpcfiber.model.parameters import Values

GEOMETRIES: list[type[Geometry]] = [StepIndex, GradedIndex, PhotonicCrystal]


def geometry_of(kind: str) -> type[Geometry]:
    return next(each for each in GEOMETRIES if each.kind == kind)


def stated_geometry(values: Values) -> Geometry | None:
    if "geometry" not in values:
        return None
    kind = geometry_of(values["geometry"])
    return kind(**kind.fields_from(values))
