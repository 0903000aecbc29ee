"""What is missing, misplaced or impossible among the keys of a `fiber.model`."""

from hpcfiber.formatting import counted, quantity
from hpcfiber.job.building.couplings import WHOLE_DELAY
from hpcfiber.job.building.geometries import geometry_of
from hpcfiber.job.building.settings import Settings, Values
from hpcfiber.job.data.fibers.beta_matrix import BetaMatrix
from hpcfiber.job.keys import FIBER, Table
from hpcfiber.model import limits
from hpcfiber.model.fiber.coupling import BIREFRINGENT, INTENSITY, MANAKOV, MULTIMODE, POLARISED
from hpcfiber.model.fiber.geometries import lp_modes
from hpcfiber.model.fiber.profile import Profile, Taper, value_at

_SCALAR = INTENSITY, *POLARISED
_MODELS_THAT_TAKE = {
    **dict.fromkeys(("beat_length", "coherent_coupling"), (BIREFRINGENT,)),
    **dict.fromkeys(("pmd", "pmd_section"), (MANAKOV,)),
    **dict.fromkeys(("modes", "beta0", "overlap_table"), (MULTIMODE,)),
    **dict.fromkeys(("xpm_kerr", "xpm_higher_order"), (INTENSITY,)),
    **dict.fromkeys(("effective_area", "effective_area_table", "gamma_table"), _SCALAR),
}
# The modes of one field are in one glass.
_SHARED = (
    "gamma",
    "n2",
    "effective_area",
    "self_steepening",
    "shock_time",
    "raman",
    "geometry",
    "core_diameter",
    "numerical_aperture",
    "pitch",
    "hole_diameter",
    "reference_wavelength",
)


def key_faults(table: Table, values: Values, model: str, varied: frozenset[str]) -> list[str]:
    faults = []
    for name, value in values.items():
        takers = _MODELS_THAT_TAKE.get(name, (model,))
        if model not in takers and not ("model" in varied and model in POLARISED and set(takers) & set(POLARISED)):
            wanted = " or ".join(f'"{each}"' for each in takers)
            faults.append(f"{table.key(name)}: the {model} model has no use for it; it needs fiber.model = {wanted}.")
        elif model != INTENSITY and name.startswith(_SHARED) and isinstance(value, tuple) and len(set(value)) > 1:
            faults.append(f"{table.key(name)}: the modes of the {model} model share it; give one value.")
    return faults


def mode_count_faults(settings: Settings) -> list[str]:
    """Of a multimode fiber."""
    common, segments = settings[FIBER], settings.fibers()
    if isinstance(modes := common.get("modes"), int) and modes > limits.MODES:
        needed = 8 * (modes * (modes + 1) / 2) ** 2 / 1e9
        return [
            f"fiber.modes: the limit is {limits.MODES}; the overlaps of {modes:,} would take {needed:.2g} GB of memory."
        ]
    if modes is None and not any("overlap_table" in values for values in (common, *segments)):
        return ["fiber.modes is missing; say how many modes to keep, such as modes = 6, or give an overlap_table."]
    return ["fiber.modes is missing; the overlap tables differ in size."] * (
        modes is None and len(settings.overlap_sizes()) > 1
    )


def splice_faults(segments: list[Values]) -> list[str]:
    if len({values.get("geometry") for values in segments}) == 1:
        return []
    return ["fiber.geometry: each kind numbers its modes in its own way, so all segments of many modes need the same."]


def multimode_faults(table: Table, by_mode: list[Values], wavelength: float) -> list[str]:
    first, modes = by_mode[0], len(by_mode)
    if ("geometry" in first) == ("overlap_table" in first):
        return [f"{table.key('overlap_table')}: the modes come from either a geometry or an overlap_table; give one."]
    if geometry := geometry_of(first):
        if geometry.kind == "pcf":
            return ["fiber.geometry: the modes of a pcf are not known here; give an overlap_table in its place."]
        if any("beta0" in values for values in by_mode):
            return [f"{table.key('beta0')}: the geometry gives it; remove one."]
        if (guided := lp_modes.guided_count(geometry, wavelength)) < modes:
            return [
                f"fiber.modes: at {quantity(wavelength, 'm')} this fiber guides {counted(guided, 'mode')} in one "
                f"polarisation, not {modes}; one within 2% of its cutoff does not count."
            ]
        return []
    faults = []
    if (given := first["overlap_table"]).modes < modes:
        faults.append(f"{table.key('overlap_table')}: {given.path} has {counted(given.modes, 'mode')}, not {modes}.")
    if not first.keys() & {"n2", "gamma"}:
        faults.append('fiber.n2 is missing; add it, such as n2 = "2.6e-20 m^2/W", or give gamma for the first mode.')
    if isinstance(first.get("dispersion_table"), BetaMatrix):
        return faults
    if not all("beta0" in values for values in by_mode[1:]):
        faults.append(
            'fiber.beta0 is missing; give it for each mode, like ["0 /mm", "-5.3 /mm"], or 0 if they are equal.'
        )
    if any("dispersion_table" in values and "group_delay" not in values for values in by_mode[1:]):
        faults.append(
            "fiber.group_delay is missing; a dispersion_table gives β₂ and above, and not the modes' walk-off."
        )
    delays = [values.get("group_delay", 0.0) for values in by_mode]
    if "auto" in delays:
        faults.append('fiber.group_delay: "auto" needs a geometry here; give a value for each mode.')
    elif abs(float(value_at(delays[0], 0.0))) > WHOLE_DELAY and not all(map(_is_whole, delays)):
        faults.append(
            "fiber.group_delay: the first mode's is as large as that of light in glass; give all of them whole, "
            "positive and with no exponential taper, or subtract the first mode's from all of them."
        )
    return faults


def _is_whole(delay: Profile) -> bool:
    is_straight = not (isinstance(delay, Taper) and delay.exponential)
    return is_straight and all(value_at(delay, end) > WHOLE_DELAY for end in (0.0, 1.0))


def _matrix_faults(table: Table, by_mode: list[Values], matrix: BetaMatrix) -> list[str]:
    key, modes = table.key("dispersion_table"), len(by_mode)
    if modes == 1:
        return []
    if by_mode[0].get("model") != MULTIMODE:
        return [f'{key}: {matrix.path} holds the betas of a fiber\'s modes; it needs fiber.model = "multimode".']
    if any(values.get("dispersion_table") != matrix for values in by_mode):
        return [f"{key}: a matrix of betas serves all the modes; give it once, and not in a list."]
    if len(matrix.series) < modes:
        return [f"{key}: {matrix.path} has {counted(len(matrix.series), 'mode')}, not {modes}; lower fiber.modes."]
    return [
        f"{table.key(name)}: {matrix.path} gives it; remove it."
        for name in ("beta0", "group_delay")
        if any(name in values for values in by_mode)
    ]


def polarisation_faults(table: Table, by_mode: list[Values], fiber_length: float) -> list[str]:
    """Of any model, since only some take two polarisations' tables or a matrix for many modes."""
    values, tables = by_mode[0], {each.get("dispersion_table") for each in by_mode}
    if matrix := next((each for each in tables if isinstance(each, BetaMatrix)), None):
        return _matrix_faults(table, by_mode, matrix)
    is_index = all(each and each.quantity == "n_eff" for each in tables)
    if values.get("model") == BIREFRINGENT and len(tables) > 1 and is_index and "beat_length" not in values:
        return [f"{table.key('beat_length')} is missing; the axes' tables of n_eff give their β₂, and not their beat."]
    if values.get("pmd") and fiber_length / values.get("pmd_section", fiber_length) > limits.PMD_SECTIONS:
        return [
            f"{table.key('pmd_section')}: the fiber would have over {limits.PMD_SECTIONS:,} of them; check its unit."
        ]
    return []
