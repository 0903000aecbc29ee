"""Keys of the fiber that are misplaced or would have no effect, as their declarations say."""

from hpcfiber.formatting import counted, quantity
from hpcfiber.job.forms import OVER_WAVELENGTH
from hpcfiber.job.keys import Table
from hpcfiber.job.schema import FIBER, OF_PARTS, PARAMETERS, RIVALS
from hpcfiber.model.constants import LIGHT_SPEED, TWO_PI, angular_frequency
from hpcfiber.model.fiber.couplings import COUPLINGS, Coupling, models_that
from hpcfiber.model.fiber.profile import Taper
from hpcfiber.model.parameters import Modes, Values


def misplaced_keys(table: Table, values: Values) -> list[str]:
    """In a [[fiber.segment]] table."""
    kind, faults = values.get("element"), []
    for name in (name for name in values if name not in OF_PARTS[kind]):
        if kind is None:
            owner = next(each for each, keys in OF_PARTS.items() if name in keys)
            mend = f'it belongs to an element; put it in a [[fiber.segment]] of its own, with element = "{owner}"'
        elif name == "length":
            mend = "an element has no length; remove it, and give the fiber a [[fiber.segment]] of its own"
        else:
            own = ", ".join(list(OF_PARTS[kind])[1:]) or "no keys"
            mend = f'the element "{kind}" takes {own}; move this to a segment of fiber, or remove it'
        faults.append(f"{table.key(name)}: {mend}.")
    return faults


def value_faults(table: Table, values: Values, wavelengths: tuple[float, ...], has_segments: bool) -> list[str]:
    faults, declared = (
        [],
        PARAMETERS[table.section] | OF_PARTS[values.get("element")]
        if "element" in values
        else PARAMETERS[table.section],
    )
    for name, value in values.items():
        per_mode = value if isinstance(value, tuple) else (value,) * len(wavelengths)
        if len(per_mode) != len(wavelengths):
            faults.append(
                f"{table.key(name)}: a list gives one value per mode, and the job has "
                f"{counted(len(wavelengths), 'mode')}, not {len(per_mode)}; to try several values, use [[sweep]]."
            )
        elif table.section == FIBER and has_segments and any(isinstance(each, Taper) for each in per_mode):
            faults.append(f"{table.key(name)}: a taper runs over one segment; move it into the segments that taper.")
        elif declared[name].form in OVER_WAVELENGTH:
            for data, wavelength in zip(per_mode, wavelengths, strict=True):
                if data and not data.curve.covers(angular_frequency(wavelength)):
                    ends = (quantity(TWO_PI * LIGHT_SPEED / data.curve.x[end], "m") for end in (-1, 0))
                    faults.append(
                        f"{table.key(name)}: {data.path} covers {' to '.join(ends)}, but the pulse is at "
                        f"{quantity(wavelength, 'm')}; check the table's unit."
                    )
    return faults


def model_faults(table: Table, values: Values, model: type[Coupling], varied: frozenset[str]) -> list[str]:
    """A sweep of the model may carry keys that only some of its values take."""
    faults, models = [], [each for each in COUPLINGS if each is model or ("model" in varied and each.is_like(model))]
    for name, value in values.items() if "element" not in values else ():
        if not any(_takes(each, name) for each in models):
            faults.append(no_use(table.key(name), model, models_that(lambda each: _takes(each, name))))  # noqa: B023
        elif model.is_one_field and isinstance(value, tuple) and len(set(value)) > 1:
            is_shared = PARAMETERS[table.section][name].modes is Modes.SHARED
            faults += [f"{table.key(name)}: the modes of the {model.kind} model share it; give one value."] * is_shared
    return faults


def no_use(path: str, model: type[Coupling], wanted: str) -> str:
    return f"{path}: the {model.kind} model has no use for it; it needs fiber.model = {wanted}."


def _takes(model: type[Coupling], name: str) -> bool:
    owners = [each for each in COUPLINGS if name in each.parameters()]
    return model in owners if owners else name not in model.sets


def unused_keys(table: Table, written: Values, media: list[Values], varied: frozenset[str]) -> list[str]:
    """A key that none of the media it reaches reads is a term that the user expects, and would not get."""
    faults = []
    for name in written:
        if not (needs := PARAMETERS[FIBER][name].needs) or not (reached := [each for each in media if name in each]):
            continue
        may_be_swept_in = varied & (RIVALS[needs.keys[0]] | set(needs.keys if needs.words else ()))
        if not may_be_swept_in and not any(needs.holds(each) or needs.excuse(each, varied) for each in reached):
            faults.append(f"{table.key(name)}: it has no effect unless {needs}; set that, or remove it.")
    return faults
