"""What came of a case. The package works with `Solution`; users get it wrapped as a `Result`, whose names are fixed."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from hpcfiber.errors import ResultsError
from hpcfiber.formatting import describe_finding, describe_value, html_facts, quantity
from hpcfiber.model.beam import BeamProfile, beam_profile
from hpcfiber.model.case import Case, Resolution
from hpcfiber.model.cavity import STATES
from hpcfiber.model.constants import ComplexArray, RealArray
from hpcfiber.model.finding import Finding
from hpcfiber.model.grid import Grid
from hpcfiber.model.measures import Measurement, ModeField, built_in
from hpcfiber.model.measures.joint import WholeField, stokes_parameters
from hpcfiber.model.noise import NoiseLevel
from hpcfiber.model.pulse import Provenance

_ROUND_OFF = 1e-13  # of the largest amplitude


@dataclass(frozen=True)
class Outcome:
    """All of a solution but its arrays."""

    status: str
    measures: RealArray | None = None  # [mode, measure]
    findings: tuple[Finding, ...] = ()
    error: str | None = None
    steps: int = 0
    run_time: float = 0.0
    error_estimate: tuple[float, ...] = ()  # for each mode; empty unless it was measured
    chosen: Resolution | None = None  # by the solver, for a case that asks for an accuracy

    @property
    def warnings(self) -> list[str]:
        return list(map(describe_finding, self.findings))

    def with_readings(self, case: Case, readings: Mapping[str, RealArray | float]) -> "Outcome":
        if not readings or self.measures is None:
            return self
        measures = self.measures.copy()
        for column, each in enumerate(case.measures, -len(case.measures)):
            if each.is_reading and each.name in readings:
                measures[:, column] = readings[each.name]
        return replace(self, measures=measures)


class Trace(NamedTuple):
    """The peak power (W) and energy (J) along the fiber, as [sample, mode], at the positions z (m)."""

    z: RealArray
    peak_power: RealArray
    energy: RealArray


class History(NamedTuple):
    """A cavity's light after each `trip`, as [trip, mode]; and its envelope after each `field_trip`."""

    trip: np.ndarray
    peak_power: RealArray
    energy: RealArray
    field_trip: np.ndarray
    field: ComplexArray


@dataclass
class Solution:
    """One case, whether just solved or read from a file. Arrays load when asked for, and only if the case is done."""

    case: Case  # with the resolution that was chosen, if it is done
    outcome: Outcome
    load_snapshots: Callable[[slice], ComplexArray]  # of all the stored fields
    load_trace: Callable[[], RealArray]

    @property
    def grid(self) -> Grid:
        if self.case.is_automatic:
            self._require_done()  # and so no grid has been chosen
        return self.case.grid

    @property
    def time(self) -> RealArray:
        return self.grid.time

    @property
    def error_estimate(self) -> RealArray:
        return np.array(self.outcome.error_estimate or [np.nan] * self.case.modes)

    @property
    def z(self) -> RealArray:
        return self.case.snapshot_z

    @property
    def frequency(self) -> RealArray:
        return np.array([self.grid.frequency(wavelength) for wavelength in self.case.fiber.wavelengths])

    @property
    def measurements(self) -> tuple[Measurement, ...]:
        return *built_in(), *self.case.measures

    @property
    def measures(self) -> dict[str, RealArray]:
        values, measurements = self.outcome.measures, self.measurements
        if values is None:
            values = np.full((self.case.modes, len(measurements)), np.nan)
        return dict(zip((each.name for each in measurements), values.T.copy(), strict=True))

    def measured(self, measurements: Sequence[Measurement]) -> RealArray:
        """From the stored output, as [mode, measurement]."""
        return measure_output(self.output(), self.case, measurements)

    @cached_property
    def trace(self) -> Trace:
        return self._part_of_trace(slice(self.case.trace_points))

    def _part_of_trace(self, part: slice) -> Trace:
        self._require_done()
        if not self.case.trace_points:
            raise ResultsError("This case has no trace, since output.snapshots is 0; set output.trace_points for one.")
        rows = self.load_trace()[part]
        rows = rows[~np.isnan(rows[:, 0])]
        return Trace(rows[:, 0], *np.split(rows[:, 1:], 2, axis=1))

    def snapshots(self, which: slice = slice(None)) -> ComplexArray:
        """As [z, mode, time]."""
        return self._fields(slice(*which.indices(self.case.snapshots)))

    def _fields(self, which: slice) -> ComplexArray:
        self._require_done()
        if not self.case.snapshots:
            raise ResultsError("This case kept no field, since output.snapshots is 0; run it with snapshots = 1.")
        return self.load_snapshots(which)

    def coupler_fields(self) -> ComplexArray:
        return self._fields(slice(self.case.snapshots, self.case.snapshots + len(self.case.outputs)))

    @property
    def state(self) -> str | None:
        code = self.measures["state"][0] if self.case.cavity else np.nan
        return None if np.isnan(code) else STATES[int(code)]

    def history(self) -> History:
        if not (cavity := self.case.cavity):
            raise ResultsError("This case has no history over round trips, since its job has no [cavity].")
        trips, peak_power, energy = self._part_of_trace(slice(self.case.trace_points, None))
        last, first = int(self.measures["trips"][0]), self.case.stored_fields - cavity.history
        kept = np.arange(0, last + 1, cavity.field_stride(last))[: cavity.history]
        empty = np.empty((0, self.case.modes, self.grid.points), complex)
        fields = self._fields(slice(first, first + len(kept))) if len(kept) else empty
        return History(trips.astype(int), peak_power, energy, kept, fields)

    def stokes(self, which: slice = slice(None)) -> RealArray:
        if not self.case.fiber.is_polarised:
            raise ResultsError('This case has no polarisation; that needs fiber.model = "birefringent" or "manakov".')
        return stokes_parameters(self.snapshots(which))

    def beam(self, snapshot: int) -> BeamProfile:
        self.snapshots(slice(0))
        if not -len(self.z) <= snapshot < len(self.z):
            raise ResultsError(f"This case has snapshots 0 to {len(self.z) - 1}, and {snapshot} is none of them.")
        return beam_profile(self.case, self.snapshots(slice(snapshot, snapshot + 1 or None))[0], self.z[snapshot])

    def output(self) -> ComplexArray:
        """The last snapshot, without reading the others."""
        return self.snapshots(slice(-1, None))[0]

    def to_launch(self, name: str, mode: int | None, snapshot: int | None) -> tuple[ComplexArray, Provenance]:
        """One field, to launch again. `mode` and `snapshot` count from 1, and `name` is for messages."""
        self.snapshots(slice(0))
        mode = pick(name, "mode", mode, range(1, self.case.modes + 1))
        snapshot = pick(name, "snapshot", snapshot or len(self.z), range(1, len(self.z) + 1))
        field, light = self.snapshots(slice(snapshot - 1, snapshot))[0, mode - 1], self.case.light[mode - 1]
        photons = NoiseLevel(self.case).photons(self.z[snapshot - 1])[mode - 1]
        return field, Provenance(self.grid, light.wavelength, light.is_periodic(self.grid), photons)

    def _require_done(self) -> None:
        if (status := self.outcome.status) != "done":
            raise ResultsError(f"This case has no fields: it is {status}. {self.outcome.error or ''}".strip())


def measure_output(output: ComplexArray, case: Case, measurements: Sequence[Measurement]) -> RealArray:
    """As [mode, measurement]."""
    with np.errstate(all="ignore"):
        whole = whole_field(output, case)
        return np.reshape([each.values(whole) for each in measurements], (-1, case.modes)).T


def whole_field(output: ComplexArray, case: Case) -> WholeField:
    if case.fiber.is_coherent:  # a mode that symmetry keeps dark holds round-off, of which no width is worth giving
        peaks = np.abs(output).max(axis=1, keepdims=True)
        output = output * (peaks >= _ROUND_OFF * peaks.max())
    modes = zip(output, case.fiber.wavelengths, strict=True)
    return WholeField([ModeField(row, case.grid, each, is_sparse=case.has_sparse_samples) for row, each in modes])


def pick(source: str, name: str, given: int | None, choices: range) -> int:
    if given is None and len(choices) == 1:
        return choices[0]
    if given is None or given not in choices:
        raise ResultsError(
            f"{source} has {name}s {choices[0]} to {choices[-1]}; choose one, like {name} = {choices[-1]}."
        )
    return given


class Result:
    """One case, whether just solved or read from a file. Arrays load on first use, and only if the case is done."""

    def __init__(self, solution: Solution) -> None:
        self._solution, outcome = solution, solution.outcome
        self.status: str = outcome.status
        self.params: dict[str, Any] = dict(solution.case.params)
        self.warnings: list[str] = outcome.warnings
        self.error: str | None = outcome.error
        self.state: str | None = solution.state
        self.steps: int = outcome.steps
        self.run_time: float = outcome.run_time
        self.error_estimate: RealArray = solution.error_estimate
        self.resolution: dict[str, Any] = {} if solution.case.is_automatic else solution.case.resolution.as_settings()

    @property
    def time(self) -> RealArray:
        """Retarded time in s."""
        return self._solution.time

    @property
    def z(self) -> RealArray:
        """The position of each snapshot in m."""
        return self._solution.z

    @property
    def frequency(self) -> RealArray:
        """Optical frequency in Hz, ascending, as [mode, bin]."""
        return self._solution.frequency

    @cached_property
    def field(self) -> ComplexArray:
        """The envelope in √W, as [z, mode, time]."""
        return self._solution.snapshots()

    @cached_property
    def spectrum(self) -> RealArray:
        """Energy per unit frequency in J/Hz, as [z, mode, bin]."""
        return self._solution.case.grid.spectral_density(self.field)

    @property
    def measures(self) -> dict[str, RealArray]:
        """Each measure of the output field, with one value per mode; NaN unless the case is done."""
        return self._solution.measures

    @property
    def trace(self) -> Trace:
        return self._solution.trace

    @cached_property
    def coupler_field(self) -> ComplexArray:
        """The envelope that last left each coupler or polariser, as [coupler, mode, time]."""
        return self._solution.coupler_fields()

    @cached_property
    def stokes(self) -> RealArray:
        """The Stokes parameters S₀ to S₃ in W, as [z, parameter, time]."""
        return self._solution.stokes()

    def beam(self, snapshot: int = -1) -> BeamProfile:
        """The fluence across a multimode fiber that has a geometry."""
        return self._solution.beam(snapshot)

    @cached_property
    def history(self) -> History:
        return self._solution.history()

    def __repr__(self) -> str:
        return f"<Result {self.status} {self.params}>"

    def _repr_html_(self) -> str:
        facts = {"status": self.status} | {f"{k} (SI)": describe_value(v, "") for k, v in self.params.items()}
        if self.status == "done":
            is_measured = not np.isnan(self.error_estimate).all()
            facts["error_estimate"] = (
                ", ".join(f"{e:.1e}" for e in self.error_estimate) if is_measured else "not measured"
            )
            facts["grid"] = f"{self._solution.grid.points} points over {quantity(self._solution.grid.window, 's')}"
            for each, values in zip(self._solution.measurements, self.measures.values(), strict=True):
                facts[each.name] = ", ".join(quantity(value, each.kind.unit, each.kind.digits) for value in values)
        facts |= {"state": self.state} if self.state else {}
        return html_facts("Result", facts, [*filter(None, [self.error]), *self.warnings])


def solution_of(result: Result) -> Solution:
    """For a result that a user hands back to the package."""
    return result._solution
