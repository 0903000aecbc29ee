"""What is kept of the build-up. It takes the same room after any number of trips."""

import numpy as np

from hpcfiber.model.case import Case
from hpcfiber.model.constants import ComplexArray
from hpcfiber.model.problems.cavity import Cavity
from hpcfiber.solver.recording.saved import Saved


class History:
    def __init__(self, case: Case, cavity: Cavity) -> None:
        self._cavity = cavity
        self.fields = np.zeros((cavity.history, case.modes, case.grid.points), complex)
        self.trace = np.full((cavity.trace_rows, 1 + 2 * case.modes), np.nan)  # as a trace, with the trip for z

    def keep(self, trip: int, field: ComplexArray, peaks: list[float], energies: list[float]) -> None:
        cavity, fields = self._cavity, self.fields
        if trip % cavity.trace_stride == 0:
            self.trace[trip // cavity.trace_stride] = trip, *peaks, *energies
        if not len(fields):
            return
        if trip and cavity.field_stride(trip) > cavity.field_stride(trip - 1):
            kept = fields[::2].copy()
            fields[: len(kept)], fields[len(kept) :] = kept, 0
        if trip % (stride := cavity.field_stride(trip)) == 0:
            fields[trip // stride] = field

    def saved(self) -> Saved:
        return {"fields": self.fields, "trace": self.trace}

    def restore(self, saved: Saved) -> None:
        self.fields[:], self.trace[:] = saved["fields"], saved["trace"]
