"""What came of a case."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from hpcfiber.errors import ResultsError
from hpcfiber.model import measures
from hpcfiber.model.case import Case
from hpcfiber.model.constants import ComplexArray, RealArray


@dataclass(frozen=True)
class Outcome:
    """All of a result but its arrays."""

    status: str
    measures: RealArray | None = None  # [mode, measure]
    warnings: tuple[str, ...] = ()
    error: str | None = None
    steps: int = 0
    run_time: float = 0.0


class Trace(NamedTuple):
    """The peak power (W) and energy (J) along the fiber, as [sample, mode], at the positions z (m)."""

    z: RealArray
    peak_power: RealArray
    energy: RealArray


class Result:
    """One case, whether just solved or read from a file. Arrays load on first use, and only if the case is done."""

    def __init__(
        self,
        case: Case,
        outcome: Outcome,
        load_snapshots: Callable[[slice], ComplexArray],
        load_trace: Callable[[], RealArray],
    ) -> None:
        self._case = case
        self._outcome = outcome
        self._load_snapshots = load_snapshots
        self._load_trace = load_trace
        self.status: str = outcome.status
        self.params: dict[str, Any] = dict(case.params)
        self.warnings: list[str] = list(outcome.warnings)
        self.error: str | None = outcome.error
        self.steps: int = outcome.steps
        self.run_time: float = outcome.run_time

    @property
    def time(self) -> RealArray:
        """Retarded time in s."""
        return self._case.grid.time

    @property
    def z(self) -> RealArray:
        """The position of each snapshot in m."""
        return self._case.snapshot_z

    @property
    def frequency(self) -> RealArray:
        """Optical frequency in Hz, ascending, as [mode, bin]."""
        return np.array([self._case.grid.frequency(pulse.wavelength) for pulse in self._case.pulses])

    @cached_property
    def field(self) -> ComplexArray:
        """The envelope in √W, as [z, mode, time]."""
        return self._snapshots(slice(None))

    @cached_property
    def spectrum(self) -> RealArray:
        """Energy per unit frequency in J/Hz, as [z, mode, bin]."""
        return self._case.grid.spectral_density(self.field)

    @property
    def measures(self) -> dict[str, RealArray]:
        """Each measure of the output field, with one value per mode; NaN unless the case is done."""
        values = self._outcome.measures
        if values is None:
            values = np.full((self._case.modes, len(measures.UNITS)), np.nan)
        return dict(zip(measures.UNITS, values.T.copy(), strict=True))

    @cached_property
    def trace(self) -> Trace:
        self._require_done()
        rows = self._load_trace()
        rows = rows[~np.isnan(rows[:, 0])]
        return Trace(rows[:, 0], *np.split(rows[:, 1:], 2, axis=1))

    def _snapshots(self, which: slice) -> ComplexArray:
        self._require_done()
        return self._load_snapshots(which)

    def _output(self) -> ComplexArray:
        """The last snapshot, without reading the others."""
        return self._snapshots(slice(-1, None))[0]

    def _require_done(self) -> None:
        if self.status != "done":
            raise ResultsError(f"This case has no fields: it is {self.status}. {self.error or ''}".strip())

    def __repr__(self) -> str:
        return f"<Result {self.status} {self.params}>"
