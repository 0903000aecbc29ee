"""A case as a line of JSON, and back.

The names in the text are part of the file format and of every case's hash. They are spelt out here, so that the model's
own names are free to change. A value that is zero or off is left out, which lets a later format add keys without
changing the hash of any case that does not use them. Data tables stand in the text as their hash.
"""

import hashlib
import json
import re
from collections.abc import Callable, Iterator
from functools import lru_cache
from operator import attrgetter
from typing import Any

from hpcfiber.model.case import Case, Resolution, Solver
from hpcfiber.model.cavity import Cavity
from hpcfiber.model.constants import angular_frequency
from hpcfiber.model.curve import Curve
from hpcfiber.model.elements import Element, element_of
from hpcfiber.model.elements.amplifier import Amplifier
from hpcfiber.model.fiber.coupling import MULTIMODE, Coupling
from hpcfiber.model.fiber.dispersion import Dispersion
from hpcfiber.model.fiber.gains.small_signal import Gain
from hpcfiber.model.fiber.geometry import Geometry, guide_of
from hpcfiber.model.fiber.loss import Loss
from hpcfiber.model.fiber.nonlinearity import Nonlinearity
from hpcfiber.model.fiber.parts import Fiber, Medium, Segment
from hpcfiber.model.fiber.profile import Taper
from hpcfiber.model.fiber.raman import Raman
from hpcfiber.model.grid import Grid
from hpcfiber.model.light.launch import Beam, Polarisation
from hpcfiber.model.light.pulse import Pulse
from hpcfiber.model.measures import Measurement
from hpcfiber.model.problem import ONE_PASS

Stored = dict[str, Any]
TABLE = re.compile(rb'("\w+":|[,\[])\{"table":"(\w+)"\}')  # in a line: what stands before a table, and its hash


class _Mapping:
    """Stored names, with the attributes that they stand for. `always` are written even if they are zero."""

    def __init__(self, always: str = "", optional: str = "", **renamed: str) -> None:
        self._always = frozenset(always.split())
        self._attributes = {name: name for name in f"{always} {optional}".split()} | renamed
        self._values = attrgetter(*self._attributes.values())

    def write(self, part: object) -> Stored:
        values = zip(self._attributes, self._values(part), strict=True)
        return {name: value for name, value in values if value or name in self._always}

    def read(self, stored: Stored) -> dict[str, Any]:
        return {attribute: stored[name] for name, attribute in self._attributes.items() if name in stored}


_PULSE = _Mapping(
    "shape wavelength peak_power order pattern",
    "t0 chirp delay gdd tod bit_period samples shot_noise fills_window noise_photons loss_noise "
    "phase repetition_rate floor",
)
_GRID = _Mapping("window points")
_SOLVER = _Mapping("method limiter coupling", "steps tolerance accuracy verify")
_CAVITY = _Mapping("round_trips settled history")
_GAIN = _Mapping("shape", "rate bandwidth wavelength saturation_energy emission_factor", curve="table")
_TAPER = _Mapping("start end", "exponential")
_GEOMETRY = _Mapping("kind", "core_diameter numerical_aperture pitch hole_diameter")
_COUPLING = _Mapping("model", "pmd sections overlaps", averaged="is_averaged", provisional="is_provisional")
_LAUNCHES: dict[type, tuple[str, _Mapping]] = {
    Polarisation: ("polarisation", _Mapping("angle ellipticity")),
    Beam: ("beam", _Mapping("diameter offset")),
}
# Format 2 writes these even at their neutral values.
_ALWAYS_IN_ELEMENTS = {
    "amplifier": "gain noise_figure",
    "dispersion": "gdd tod",
    "filter": "bandwidth wavelength order transmission_table",
    "coupler": "transmission",
    "absorber": "modulation_depth saturation_power recovery_time saturation_energy",
    "rotation": "angle",
    "waveplate": "retardance angle",
    "polariser": "angle",
}
# Format 1 keeps the next four side by side, as one mode's medium.
_DISPERSION = _Mapping(
    optional="group_delay betas beta0",
    dispersion="parameter",
    beta2_uncertainty="uncertainty",
    reference_wavelength="reference",
    frame_wavelength="frame",
)
_LOSS = _Mapping(loss="rate", loss_table="table")
_NONLINEARITY = _Mapping("xpm_kerr xpm_higher_order", "gamma n2 effective_area area_table shock_time")
_RAMAN = _Mapping(
    raman="model",
    raman_time="time",
    raman_fraction="fraction",
    raman_tau1="tau1",
    raman_tau2="tau2",
    raman_tau_b="tau_b",
    raman_gain="gain",
)


def case_hash(text: bytes) -> bytes:
    return hashlib.sha256(text).hexdigest()[:32].encode()


class Encoder:
    """Collects in `curves` the data tables of the cases that it encodes."""

    def __init__(self) -> None:
        self.curves: dict[str, Curve] = {}
        self._part = lru_cache(maxsize=4096)(self._text)  # neighbours in a sweep share most of their parts

    def encode(self, case: Case) -> bytes:
        pulses = ",".join(self._part(pulse, _write_pulse) for pulse in case.pulses)
        cavity = f',"cavity":{self._part(case.problem, _CAVITY.write)}' if isinstance(case.problem, Cavity) else ""
        return (
            f'{{"pulses":[{pulses}],"fiber":{self._part(case.fiber, _write_fiber)},'
            f'"grid":{self._part(case.grid, _GRID.write)},"solver":{self._part(case.solver, _SOLVER.write)},'
            f'"snapshots":{case.snapshots},"trace_points":{case.trace_points},"seed":{case.seed}{cavity}}}\n'
        ).encode()

    def _text(self, part: Any, write: Callable[[Any], Stored]) -> str:
        return json.dumps(write(part), default=self._write_value, separators=(",", ":"), sort_keys=True)

    def _write_value(self, value: Curve | Taper) -> Stored:
        if isinstance(value, Taper):
            return _TAPER.write(value)
        self.curves[value.digest] = value
        return {"table": value.digest}


def _write_pulse(pulse: Pulse) -> Stored:
    if pulse.launch:
        name, mapping = _LAUNCHES[type(pulse.launch)]
        return _PULSE.write(pulse) | {name: mapping.write(pulse.launch)}
    return _PULSE.write(pulse) | ({"mode": pulse.mode + 1} if pulse.names_mode else {})


def _write_fiber(fiber: Fiber) -> Stored:
    segments: list[Stored] = []
    for segment, elements in zip(fiber.segments, fiber.elements_after, strict=True):
        media = [_write_medium(medium, fiber.model) | {"gain": 1.0} for medium in segment.media]
        segments.append({"length": segment.length, "media": media})
        segments[-1] |= {"coupling": _COUPLING.write(segment.coupling)} if fiber.is_coherent else {}
        for position, (_, element) in enumerate(elements):
            if isinstance(element, Amplifier) and position == 0:  # format 1 has it in the media
                for medium, gain, noise_figure in zip(media, element.gain, element.noise_figure, strict=True):
                    medium |= {"gain": gain} | ({"noise_figure": noise_figure} if noise_figure else {})
            else:
                segments[-1].setdefault("elements", []).append(_write_element(element))
    leading = [_write_element(element) for _, element in fiber.leading_elements]
    return {"length": fiber.length, "segments": segments} | ({"elements": leading} if leading else {})


def _write_element(element: Element) -> Stored:
    values = ((each, getattr(element, each.name)) for each in element.parameters)
    return {"kind": element.kind} | {
        each.name: value
        for each, value in values
        if each.name in _ALWAYS_IN_ELEMENTS.get(element.kind, "").split() or set(value) != {each.neutral}
    }


def _write_medium(medium: Medium, model: str) -> Stored:
    dispersion = medium.dispersion
    stored = {"wavelength": medium.wavelength} | _DISPERSION.write(dispersion) | _LOSS.write(medium.loss)
    stored |= _NONLINEARITY.write(medium.nonlinearity) | _RAMAN.write(medium.nonlinearity.raman)
    if medium.loss.gain:
        stored["distributed_gain"] = _GAIN.write(medium.loss.gain)
    if dispersion.slope is not None:
        stored["dispersion_slope"] = dispersion.slope
    if medium.geometry:  # its tables are computed again, since their round-off differs between machines
        stored["geometry"] = _GEOMETRY.write(medium.geometry)
        if model == MULTIMODE:
            del stored["effective_area"]
        elif medium.nonlinearity.area_table == guide_of(medium.geometry).area:
            stored["area_table"] = "geometry"
    elif dispersion.table:
        stored["index_table" if dispersion.table_is_index else "beta2_table"] = dispersion.table
    return stored


def given_resolution(text: bytes) -> Resolution | None:
    """None if the case asks for an accuracy."""
    return _resolution(text[text.rindex(b'"grid":') : text.rindex(b',"snapshots":')])


@lru_cache(maxsize=4096)
def _resolution(grid_and_solver: bytes) -> Resolution | None:
    stored = json.loads(b"{%s}" % grid_and_solver)
    grid, solver = Grid(**_GRID.read(stored["grid"])), Solver(**_SOLVER.read(stored["solver"]))
    return (
        None if solver.accuracy else Resolution(solver.method, grid.window, grid.points, solver.steps, solver.tolerance)
    )


def decode(text: bytes, curve: Callable[[str], Curve], measures: tuple[Measurement, ...] = ()) -> Case:
    def read_value(stored: Stored) -> Any:
        if "table" in stored:
            return curve(stored["table"])
        return Taper(**_TAPER.read(stored)) if "start" in stored else stored

    stored = json.loads(text, object_hook=read_value)
    segments = stored["fiber"]["segments"]
    carriers = tuple(angular_frequency(medium["wavelength"]) for medium in segments[0]["media"])
    modes = {"carriers": carriers, "is_coherent": "coupling" in segments[0]}  # what every element knows of them
    parts = [*_read_elements(stored["fiber"], modes), *(part for each in segments for part in _read_parts(each, modes))]
    return Case(
        pulses=tuple(_read_pulse(pulse, place) for place, pulse in enumerate(stored["pulses"], 1)),
        fiber=Fiber(stored["fiber"]["length"], tuple(parts)),
        grid=Grid(**_GRID.read(stored["grid"])),
        solver=Solver(**_SOLVER.read(stored["solver"])),
        snapshots=stored["snapshots"],
        trace_points=stored["trace_points"],
        seed=stored["seed"],
        problem=Cavity(**_CAVITY.read(stored["cavity"])) if "cavity" in stored else ONE_PASS,
        measures=measures,
    )


def _read_pulse(stored: Stored, place: int) -> Pulse:
    for kind, (name, mapping) in _LAUNCHES.items():
        if name in stored:
            return Pulse(**_PULSE.read(stored), launch=kind(**mapping.read(stored[name])))
    return Pulse(**_PULSE.read(stored), mode=stored.get("mode", place) - 1, names_mode="mode" in stored)


def _read_parts(segment: Stored, modes: Stored) -> list[Segment | Element]:
    media, coupling = segment["media"], Coupling(**_COUPLING.read(segment.get("coupling", {})))
    built = tuple(map(_read_medium, media))
    if coupling.model == MULTIMODE and (geometry := built[0].geometry):
        built = tuple(medium.as_mode_of(geometry, mode) for mode, medium in enumerate(built))
    parts: list[Segment | Element] = [Segment(segment["length"], built, coupling)]
    if any(medium["gain"] != 1 or "noise_figure" in medium for medium in media):
        gains, noise_figures = tuple(m["gain"] for m in media), tuple(m.get("noise_figure", 0.0) for m in media)
        parts.append(Amplifier(gains, noise_figures, **modes))
    return [*parts, *_read_elements(segment, modes)]


def _read_elements(holder: Stored, modes: Stored) -> Iterator[Element]:
    for stored in holder.get("elements", ()):
        element, count = element_of(stored["kind"]), len(modes["carriers"])
        values: Stored = {
            each.name: tuple(stored.get(each.name, [each.neutral] * count)) for each in element.parameters
        }
        yield element(**modes, **values)


def _read_medium(stored: Stored) -> Medium:
    geometry = Geometry(**_GEOMETRY.read(stored["geometry"])) if "geometry" in stored else None
    if geometry:
        guide = guide_of(geometry)
        stored["beta2_table"] = guide.beta2
        if stored.get("area_table") == "geometry":
            stored["area_table"] = guide.area
    dispersion = Dispersion(
        **_DISPERSION.read(stored | {"betas": tuple(stored.get("betas", ()))}),
        slope=stored.get("dispersion_slope"),
        table=stored.get("beta2_table") or stored.get("index_table"),
        table_is_index="index_table" in stored,
    )
    nonlinearity = Nonlinearity(**_NONLINEARITY.read(stored), raman=Raman(**_RAMAN.read(stored)))
    gain = Gain(**_GAIN.read(stored["distributed_gain"])) if "distributed_gain" in stored else None
    return Medium(stored["wavelength"], dispersion, Loss(**_LOSS.read(stored), gain=gain), nonlinearity, geometry)
