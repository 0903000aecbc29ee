"""Every key of a job file, and how a dotted path names one."""

from collections.abc import Collection
from dataclasses import dataclass
from typing import NamedTuple

from hpcfiber.job import hints
from hpcfiber.job.data.fibers.beta_matrix import DispersionFile
from hpcfiber.job.data.fibers.overlap_table import OverlapTable
from hpcfiber.job.data.fibers.raman_table import RamanTable
from hpcfiber.job.data.fibers.tables import AreaTable, GainTable, GammaTable, LossTable, TransmissionTable
from hpcfiber.job.data.pulses.pulse_file import PulseFile
from hpcfiber.job.values import units
from hpcfiber.job.values.kinds import (
    Bits,
    Choice,
    Integer,
    Kind,
    PerMode,
    Real,
    Switch,
    Tapering,
    TaperingOrAuto,
    Text,
    spelling,
)
from hpcfiber.job.values.optics import Bandwidth, Share
from hpcfiber.job.values.polarisation import BeatLength, Ellipticity, Pmd, SwitchOrAuto
from hpcfiber.model import limits
from hpcfiber.model.case import COUPLINGS, LIMITERS
from hpcfiber.model.elements import ELEMENTS, base, element_of
from hpcfiber.model.fiber import raman
from hpcfiber.model.fiber.coupling import MODELS
from hpcfiber.model.fiber.gains import small_signal as gain
from hpcfiber.model.fiber.geometry import GEOMETRY_KEYS
from hpcfiber.model.light.pulse import SHAPES
from hpcfiber.model.methods import METHODS
from hpcfiber.model.study import REFINEMENTS

TOP, PULSE, FIBER, SEGMENT, REFERENCE = "", "pulse", "fiber", "fiber.segment", "convergence.reference"
BETAS = [f"beta{order}" for order in range(2, limits.HIGHEST_BETA + 1)]


def _along_z(dimension: units.Dimension | None = None, **bounds: float) -> Kind:
    return PerMode(Tapering(Real(dimension, **bounds)))  # type: ignore[arg-type]


_LENGTH, _DURATION = Real(units.LENGTH, positive=True), Real(units.TIME, positive=True)
_WAVELENGTH = Real(units.WAVELENGTH, least=1e-8, most=1e-2)
_FIBER_SIZE = PerMode(Real(units.Dimension("a length", "m", "3 um"), least=1e-7, most=1e-3))
_POINTS = Integer(4, limits.POINTS, even=True)


def _element_keys(are_inline: bool) -> dict[str, Kind]:
    def kind(each: base.Parameter) -> Kind:
        special = {base.BANDWIDTH: Bandwidth(), base.WAVELENGTH: _WAVELENGTH, base.TABLE: TransmissionTable()}
        special[base.SHARE] = Share(positive=each.positive)
        return special.get(each.unit) or Real(units.dimension_of(each.unit), each.least, each.most, each.positive)

    chosen = (element for element in ELEMENTS if element.is_inline == are_inline)
    return {each.name: PerMode(kind(each)) for element in chosen for each in element.parameters}


_FIBER_KEYS: dict[str, Kind] = {
    "length": _LENGTH,
    **{name: _along_z(units.beta(order)) for order, name in enumerate(BETAS, start=2)},
    "dispersion": _along_z(units.DISPERSION),
    "dispersion_slope": _along_z(units.DISPERSION_SLOPE),
    "dispersion_table": PerMode(DispersionFile()),
    "reference_wavelength": PerMode(_WAVELENGTH),
    "geometry": PerMode(Choice(tuple(GEOMETRY_KEYS))),
    "core_diameter": _FIBER_SIZE,
    "numerical_aperture": PerMode(Real(least=0.01, most=0.5)),
    "pitch": _FIBER_SIZE,
    "hole_diameter": _FIBER_SIZE,
    "group_delay": PerMode(TaperingOrAuto(Real(units.GROUP_DELAY))),
    "loss": _along_z(units.LOSS),
    "loss_table": PerMode(LossTable()),
    "gamma": _along_z(units.GAMMA),
    "gamma_table": PerMode(GammaTable()),
    "n2": _along_z(units.NONLINEAR_INDEX),
    "effective_area": _along_z(units.AREA, positive=True),
    "effective_area_table": PerMode(AreaTable()),
    "self_steepening": PerMode(Switch()),
    "shock_time": _along_z(units.TIME, least=0),
    "raman": PerMode(Choice(raman.MODELS, when_false="none")),
    "raman_time": _along_z(units.TIME, least=0),
    "raman_fraction": _along_z(least=0, most=1),
    "raman_tau1": _along_z(units.TIME, positive=True),
    "raman_tau2": _along_z(units.TIME, positive=True),
    "raman_tau_b": _along_z(units.TIME, positive=True),
    "raman_table": PerMode(RamanTable()),
    "xpm_kerr": _along_z(least=0),
    "xpm_higher_order": _along_z(least=0),
    "small_signal_gain": PerMode(Real(units.GAIN, least=0)),
    "gain_table": PerMode(GainTable()),
    "gain_bandwidth": PerMode(Bandwidth()),
    "gain_wavelength": PerMode(_WAVELENGTH),
    "gain_shape": PerMode(Choice(gain.SHAPES)),
    "saturation_energy": PerMode(Real(units.ENERGY, positive=True)),
    "spontaneous_emission_factor": PerMode(Real(least=0, most=1e6)),
    **_element_keys(are_inline=True),
    "beat_length": BeatLength(units.Dimension("a length", "m", "4 mm"), least=1e-6),
    "coherent_coupling": SwitchOrAuto(),
    "pmd": Pmd(),
    "pmd_section": _LENGTH,
    "beta0": PerMode(Real(units.PROPAGATION)),
    "overlap_table": OverlapTable(),
}
_SEGMENT_KEYS = (
    _FIBER_KEYS
    | {"element": Choice(tuple(each.kind for each in ELEMENTS if not each.is_inline))}
    | _element_keys(are_inline=False)
)
_SOLVER_KEYS: dict[str, Kind] = {
    "method": Choice(tuple(METHODS)),
    "limiter": Choice(LIMITERS),
    "coupling": Choice(COUPLINGS),
    "steps": Integer(1, limits.STEPS),
    "step": _LENGTH,
    "tolerance": Real(least=1e-14, most=0.1),
    "accuracy": Real(least=1e-10, most=0.1),
}
SECTIONS: dict[str, dict[str, Kind]] = {
    TOP: {"name": Text(), "seed": Integer(0, 2**53)},
    PULSE: {
        "shape": Choice(SHAPES),
        "wavelength": _WAVELENGTH,
        "mode": Integer(1, limits.MODES),
        "peak_power": Real(units.POWER, least=0),
        "energy": Real(units.ENERGY, least=0),
        "average_power": Real(units.POWER, least=0),
        "repetition_rate": Real(units.RATE, positive=True),
        "soliton_order": Real(least=0),
        "t0": _DURATION,
        "fwhm": _DURATION,
        "order": Real(least=1, most=1000),
        "chirp": Real(),
        "phase": Real(units.ANGLE),
        "periodic": Switch(),
        "delay": Real(units.TIME),
        "gdd": Real(units.GDD),
        "tod": Real(units.TOD),
        "pattern": Bits(),
        "bit_period": _DURATION,
        "file": PulseFile(),
        "shot_noise": Switch(),
        "loss_noise": Switch(),
        "polarisation_angle": Real(units.ANGLE),
        "ellipticity": Ellipticity(units.ANGLE),
        "beam_diameter": _FIBER_SIZE.each,
        "beam_offset": Real(units.Dimension("a length", "m", "5 um"), least=-1e-3, most=1e-3),
    },
    FIBER: _FIBER_KEYS | {"model": Choice(MODELS), "modes": Integer(1, 10**6)},
    SEGMENT: _SEGMENT_KEYS,
    "cavity": {
        "round_trips": Integer(1, limits.ROUND_TRIPS),
        "settled": Real(least=1e-14, most=0.1),
        "history": Integer(0, limits.HISTORY),
    },
    "grid": {"window": _DURATION, "points": _POINTS},
    "solver": _SOLVER_KEYS | {"verify": Switch()},
    "output": {"snapshots": Integer(0, limits.SNAPSHOTS), "trace_points": Integer(2, limits.TRACE_POINTS)},
    "convergence": {"levels": Integer(1, limits.LEVELS), "refine": Choice(REFINEMENTS)},
    REFERENCE: {"points": _POINTS, **_SOLVER_KEYS},
}
NUMBERED = (PULSE, SEGMENT)

# Keys that say the same thing in different ways. One table takes only one of them; in a segment, a sweep or an
# override, one replaces the others.
_ALTERNATIVES = [
    {"peak_power", "energy", "average_power", "soliton_order"},
    {"t0", "fwhm"},
    {"steps", "step", "tolerance", "accuracy"},
    {"beta3", "dispersion_slope"},
    {"geometry", "dispersion_table", "beta2", "dispersion"},
    {"loss", "loss_table"},
    {"small_signal_gain", "gain_table"},
    {"gamma", "n2", "gamma_table"},
    {"effective_area", "effective_area_table"},
]
RIVALS = {
    name: frozenset().union(*(group for group in _ALTERNATIVES if name in group)) - {name}
    for section in SECTIONS.values()
    for name in section
}
HIGHER_ORDERS = frozenset({*BETAS[1:], "dispersion_slope"})
RIVALS["dispersion_table"] |= HIGHER_ORDERS  # not the reverse: β₃ in place of a table would leave β₂ at zero
RIVALS["geometry"] |= HIGHER_ORDERS


def keys_of_part(element: object) -> Collection[str]:
    """Those that a [[fiber.segment]] table takes, given its `element`, if any."""
    if element is None:
        return _FIBER_KEYS
    return (
        ["element", *(each.name for each in element_of(element).parameters)]
        if isinstance(element, str)
        else _SEGMENT_KEYS
    )


class Table(NamedTuple):
    section: str
    number: int | None = None  # from 1; None is every table of a numbered section

    def key(self, name: str) -> str:
        return ".".join(str(part) for part in (*self, name) if part)


@dataclass(frozen=True)
class Address:
    table: Table
    name: str
    mode: int | None = None  # from 1

    @property
    def kind(self) -> Kind:
        kind = SECTIONS[self.table.section][self.name]
        return kind.each if self.mode and isinstance(kind, PerMode) else kind

    def overlaps(self, other: "Address") -> bool:
        def meet(a: int | None, b: int | None) -> bool:
            return a is None or b is None or a == b

        if self.table.section != other.table.section or not meet(self.table.number, other.table.number):
            return False
        return other.name in RIVALS[self.name] or (self.name == other.name and meet(self.mode, other.mode))

    def __str__(self) -> str:
        return self.table.key(self.name) + (f".{self.mode}" if self.mode else "")


def split_path(text: object) -> tuple[str, ...]:
    return tuple(spelling(part) for part in str(text).split("."))


def split_table(path: tuple[str, ...]) -> tuple[Table, tuple[str, ...]]:
    """The table that a path starts with, and the rest of the path."""
    depth = next((depth for depth in (2, 1) if len(path) >= depth and ".".join(path[:depth]) in SECTIONS), 0)
    section, rest = ".".join(path[:depth]), path[depth:]
    if section in NUMBERED and rest and _is_number(rest[0]):
        return Table(section, int(rest[0])), rest[1:]
    return Table(section), rest


def address_of(path: tuple[str, ...]) -> Address | None:
    table, rest = split_table(path)
    kind = SECTIONS[table.section].get(rest[0]) if rest else None
    if kind and len(rest) == 1:
        return Address(table, rest[0])
    if isinstance(kind, PerMode) and len(rest) == 2 and _is_number(rest[1]):
        return Address(table, rest[0], int(rest[1]))
    return None


def _is_number(part: str) -> bool:
    return part.isascii() and part.isdigit() and len(part) < 8 and int(part) > 0


def unknown_key(path: tuple[str, ...], in_sweep: bool = False) -> str:
    """The message for a path that names no key."""
    table, rest = split_table(path)
    written, known = ".".join(path)[:100], SECTIONS[table.section]
    if not rest:
        return f"{written} is a table, not a value; give one of its keys, such as {table.key(next(iter(known)))}."
    if rest[0] == "0" or (rest[0] in known and rest[1:] == ("0",)):
        return f"{written}: indices count from 1."
    if rest[0] in known:
        return f"{written}: {table.key(rest[0])} has no parts that can be set on their own; give its whole value."
    if not table.section and rest[0] == "measure":
        return f"{written}: a measure is not part of a case, so it cannot be set or swept; edit its [[measure]] table."
    if homes := [section for section in SECTIONS if rest[0] in SECTIONS[section]]:
        if in_sweep:
            return (
                f'{written}: a sweep names the whole path; write [[sweep]] with "{Table(homes[0]).key(rest[0])}" = […].'
            )
        if (table.section, rest[0]) == (FIBER, "wavelength"):
            return f"{written}: unknown key here; use pulse.wavelength for the light, or reference_wavelength."
        home = (
            f"[{'[' * (homes[0] == SEGMENT)}{homes[0]}{']' * (homes[0] == SEGMENT)}]"
            if homes[0]
            else "the top of the file, above the first table"
        )
        return f"{written}: unknown key here; {rest[0]} belongs in {home}."
    if meant := hints.meaning(table.section, rest[0]):
        return f"{written}: unknown key; use {meant}."
    inner = [
        section.rpartition(".")[2] for section in SECTIONS if section and section.rpartition(".")[0] == table.section
    ]
    inner += [] if table.section else ["sweep", "measure"]
    return f"{written}: unknown key; {hints.nearest(rest[0], [*known, *inner])}"
