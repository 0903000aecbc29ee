"""Which modes each [[pulse]] table goes to."""

from hpcfiber.errors import JobError
from hpcfiber.formatting import counted
from hpcfiber.job.building.model_faults import mode_count_faults
from hpcfiber.job.building.settings import Settings, Values, modes_of
from hpcfiber.job.keys import PULSE
from hpcfiber.job.problems import INVALID
from hpcfiber.model import limits
from hpcfiber.model.fiber.coupling import BIREFRINGENT, INTENSITY, MANAKOV, MULTIMODE
from hpcfiber.model.fiber.parts import Fiber
from hpcfiber.model.light.launch import Beam, Launch, Polarisation

_POLARISATION, _BEAM = ("polarisation_angle", "ellipticity"), ("beam_diameter", "beam_offset")
_KEYS = {BIREFRINGENT: _POLARISATION, MANAKOV: _POLARISATION, MULTIMODE: _BEAM}
_LEAST_COUPLED = 1e-6  # of a beam's power


def mode_faults(settings: Settings) -> list[str]:
    tables, model = settings.numbered(PULSE), settings.model
    if model is INVALID:
        return []
    if not tables:
        return ["pulse: the job has 0 [[pulse]] tables; add one."]
    faults = [fault for number, values in enumerate(tables, 1) for fault in _key_faults(number, values, model)]
    faults += mode_count_faults(settings) if model == MULTIMODE else []
    if faults or not (most := limits.INTENSITY_MODES if model == INTENSITY else settings.mode_count):
        return faults
    named, modes = [bool(values.keys() & {"mode", *_KEYS.get(model, ())}) for values in tables], modes_of(tables)
    if not any(named) and len(tables) > most:
        allowed = "one or two" if most == 2 else f"up to {most}"
        return [
            f"pulse: the job has {len(tables)} [[pulse]] tables; give one for each mode, {allowed}, or give each "
            "a mode: those with mode = 1 add up to one field."
        ]
    if any(named) and not all(named):
        other = f" or its {_KEYS[model][0]}" if model in _KEYS else ""
        return [f"pulse.{named.index(False) + 1}.mode is missing; if one pulse names its mode{other}, all must."]
    for number, values in enumerate(tables, 1):
        if isinstance(values.get("mode"), int) and values["mode"] > most:
            more = '; for more, set fiber.model to "multimode"' * (model == INTENSITY)
            return [f"pulse.{number}.mode: the fiber has {counted(most, 'mode')}{more}."]
    if model == INTENSITY and (missing := set(range(max(modes))) - set(modes)):
        return [f"pulse.mode: no pulse has mode = {min(missing) + 1}; number the modes from 1."]
    return []


def _key_faults(number: int, values: Values, model: str) -> list[str]:
    given = [name for name in (*_POLARISATION, *_BEAM) if name in values]
    if foreign := [name for name in given if name not in _KEYS.get(model, ())]:
        wanted = " or ".join(f'"{each}"' for each, names in _KEYS.items() if foreign[0] in names)
        return [f"pulse.{number}.{foreign[0]}: the {model} model has no use for it; it needs fiber.model = {wanted}."]
    if given and "mode" in values:
        return [f"pulse.{number}.mode: {given[0]} already says where the light goes; keep one of them."]
    if given == ["beam_offset"]:
        return [f'pulse.{number}.beam_diameter is missing; a beam needs it, such as beam_diameter = "20 um".']
    if "beam_diameter" in values and "soliton_order" in values:
        return [f"pulse.{number}.soliton_order: a beam in several modes has no one γ; give energy or peak_power."]
    return []


def build_launch(number: int, values: Values, fiber: Fiber) -> Launch:
    if values.keys() & _POLARISATION:
        return Polarisation(*(values.get(name, 0.0) for name in _POLARISATION))
    if "beam_diameter" not in values:
        return None
    key, geometry = f"pulse.{number}.beam_diameter", fiber.segments[0].media[0].geometry
    if not geometry:
        raise JobError(f"{key}: a beam needs the shapes of the modes, from a geometry; launch by mode instead.")
    beam = Beam(*(values.get(name, 0.0) for name in _BEAM))
    if beam.diameter < geometry.core_diameter / 40 or beam.coupled_share(fiber) < _LEAST_COUPLED:
        raise JobError(f"{key}: next to none of this beam would enter the modes; check its diameter and its offset.")
    return beam
