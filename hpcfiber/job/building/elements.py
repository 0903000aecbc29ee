"""The values of a lumped element, to an Element."""

from collections.abc import Iterator
from typing import Any

from hpcfiber.errors import JobError
from hpcfiber.job.building.media import require_sound_tables
from hpcfiber.job.building.settings import Values, of_mode
from hpcfiber.job.keys import Table, keys_of_part
from hpcfiber.job.values.optics import in_hertz
from hpcfiber.model.constants import angular_frequency
from hpcfiber.model.elements import ELEMENTS, Element, base, element_of
from hpcfiber.model.elements.jones import JonesElement
from hpcfiber.model.fiber.coupling import INTENSITY, POLARISED


def misplaced_keys(table: Table, values: Values) -> list[str]:
    kind, faults = values.get("element"), []
    for name in (name for name in values if name not in keys_of_part(kind)):
        if kind is None:
            owner = next(each.kind for each in ELEMENTS if name in (one.name for one in each.parameters))
            mend = f'it belongs to an element; put it in a [[fiber.segment]] of its own, with element = "{owner}"'
        elif name == "length":
            mend = "an element has no length; remove it, and give the fiber a [[fiber.segment]] of its own"
        else:
            own = ", ".join(list(keys_of_part(kind))[1:]) or "no keys"
            mend = f'the element "{kind}" takes {own}; move this to a segment of fiber, or remove it'
        faults.append(f"{table.key(name)}: {mend}.")
    return faults


def build_element(table: Table, values: Values, wavelengths: tuple[float, ...], model: str) -> Element:
    kind = element_of(values["element"])
    by_mode = [of_mode(values, mode) for mode in range(len(wavelengths))]
    for own, wavelength in zip(by_mode, wavelengths, strict=True):
        require_sound_tables(table, own, wavelength)
    element = _built(kind, by_mode, wavelengths, model)
    fault = element.fault()
    if isinstance(element, JonesElement) and model not in POLARISED:
        fault = 'it needs two polarisations; set fiber.model to "birefringent" or "manakov"'
    if not fault and kind.parameters and len(values) == 1:
        fault = f"it needs {' or '.join(each.name for each in kind.parameters)}"
    if fault:
        raise JobError(f"{table.key('element')} ({kind.kind}): {fault}.")
    return element


def inline_elements(by_mode: list[Values], wavelengths: tuple[float, ...], model: str) -> Iterator[Element]:
    """A mode without an element's first key ignores the others, which its segment may only have inherited."""
    for kind in (each for each in ELEMENTS if each.is_inline):
        given = [values if kind.parameters[0].name in values else {} for values in by_mode]
        element = _built(kind, given, wavelengths, model)
        if any(value != each.neutral for each in kind.parameters for value in getattr(element, each.name)):
            yield element


def _built(kind: type[Element], by_mode: list[Values], wavelengths: tuple[float, ...], model: str) -> Element:
    def value(parameter: base.Parameter, values: Values, wavelength: float) -> Any:
        if (given := values.get(parameter.name)) is None:
            return parameter.neutral
        if parameter.unit == base.BANDWIDTH:
            return in_hertz(given, values.get("wavelength", wavelength))
        return given.curve if parameter.unit == base.TABLE else given

    modes = list(zip(by_mode, wavelengths, strict=True))
    fields = {each.name: tuple(value(each, *mode) for mode in modes) for each in kind.parameters}
    return kind(**fields, carriers=tuple(map(angular_frequency, wavelengths)), is_coherent=model != INTENSITY)
