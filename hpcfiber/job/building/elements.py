"""The values of a lumped element, to an Element."""

from collections.abc import Iterator
from typing import Any

from hpcfiber.errors import JobError
from hpcfiber.job.building.media import require_sound_tables
from hpcfiber.job.building.settings import of_mode
from hpcfiber.job.keys import Table
from hpcfiber.model.constants import angular_frequency
from hpcfiber.model.elements import ELEMENTS, Element, element_of
from hpcfiber.model.fiber.couplings import Coupling, models_that
from hpcfiber.model.fiber.parts import Fiber
from hpcfiber.model.parameters import Values


def build_element(
    table: Table, values: Values, wavelengths: tuple[float, ...], model: type[Coupling], line: Fiber | None
) -> Element:
    kind = element_of(values["element"])
    by_mode = [of_mode(values, mode) for mode in range(len(wavelengths))]
    for own, wavelength in zip(by_mode, wavelengths, strict=True):
        require_sound_tables(table, own, wavelength)
    element = _built(kind, by_mode, wavelengths, model, **({"line": line} if line else {}))
    fault = element.fault()
    if kind.acts_on_polarisation and not model.has_polarisations:
        fault = f"it needs two polarisations; set fiber.model to {models_that(lambda each: each.has_polarisations)}"
    if not fault and kind.parameters() and len(values) == 1:
        fault = f"it needs {' or '.join(kind.parameters())}"
    if fault:
        raise JobError(f"{table.key('element')} ({kind.kind}): {fault}.")
    return element


def inline_elements(by_mode: list[Values], wavelengths: tuple[float, ...], model: type[Coupling]) -> Iterator[Element]:
    for kind in (each for each in ELEMENTS if each.is_inline):
        element = _built(kind, by_mode, wavelengths, model)
        if any(value != each.neutral for each in kind.declared() for value in getattr(element, each.field)):
            yield element


def _built(
    kind: type[Element], by_mode: list[Values], wavelengths: tuple[float, ...], model: type[Coupling], **line: Any
) -> Element:
    given = list(map(kind.fields_from, map(kind.sifted, by_mode), wavelengths))
    return kind(
        **{each.field: tuple(own.get(each.field, each.neutral) for own in given) for each in kind.declared()},
        **line,
        carriers=tuple(map(angular_frequency, wavelengths)),
        modes_per_field=model.modes_per_field(len(wavelengths)),
    )
