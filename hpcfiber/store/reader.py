"""A results file as it stood when it was opened, with every row checked before it is believed."""

from collections.abc import Iterable
from functools import cache, cached_property
from pathlib import Path

import numpy as np

from hpcfiber.errors import ResultsError
from hpcfiber.formatting import describe_finding
from hpcfiber.model.case import Case
from hpcfiber.model.constants import ComplexArray, RealArray
from hpcfiber.model.finding import Finding, Severity
from hpcfiber.model.measures import MEASURES
from hpcfiber.model.noise import NoiseLevel
from hpcfiber.model.pulse import Provenance
from hpcfiber.model.result import Outcome, Result, Solution
from hpcfiber.store import format as fmt
from hpcfiber.store.layout import read_layout
from hpcfiber.store.outcomes import in_order, to_outcome
from hpcfiber.store.rows import RowReader

DAMAGED = Finding(
    "Damaged",
    "this case does not match its checksum",
    remedy="run the same job on the file again, with --verify, to compute it afresh",
    severity=Severity.error,
)


class Reader:
    def __init__(self, path: Path) -> None:
        layout, study = read_layout(path)
        if study is None:
            raise ResultsError(
                f"The sweep's values in {path} are damaged; run the same job on it again to repair them."
            )
        self.study = study
        self.path, self.rows = path, RowReader(path, layout)
        # The marks are read first: during a run, whatever they vouch for is then already written.
        self.status = self.rows.whole(fmt.STATUS)
        self.index, self.records, self.measures = map(self.rows.whole, (fmt.INDEX, fmt.RECORDS, fmt.MEASURES))
        self.modes = self.measures.shape[1]
        self.damaged: set[int] = set()
        self._checked = np.zeros(len(self.status), bool)

    def __enter__(self) -> "Reader":
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def close(self) -> None:
        self.rows.close()

    def entry(self, number: int) -> fmt.Entry:
        return fmt.Entry(*self.index[number].item())

    def check_records(self, numbers: Iterable[int] | None = None) -> None:
        """From here on, a case among these (by default all) whose record is damaged counts as pending."""
        for number in np.flatnonzero(self.status).tolist() if numbers is None else numbers:
            if self.status[number] and not self._checked[number]:
                self._checked[number] = True
                row = self.index["hash"][number], int(self.status[number]), self.records[number], self.measures[number]
                if not self.rows.record_is_whole(number, *row):
                    self._condemn(number)

    def check_arrays(self) -> None:
        """Likewise for fields and traces, which means reading them all."""
        self.check_records()
        for number in np.flatnonzero(self.status == fmt.DONE).tolist():
            if not self.rows.data_is_whole(number, self.entry(number), self.records[number]):
                self._condemn(number)

    def _condemn(self, number: int) -> None:
        self.damaged.add(number)
        self.status[number] = fmt.PENDING

    def case(self, number: int) -> Case:
        case = self.rows.case(self.entry(number))
        case.params.update(self.study.params(number, case))
        return case

    def outcome(self, number: int) -> Outcome:
        self.check_records([number])
        status = int(self.status[number])
        if number in self.damaged:
            return Outcome("pending", findings=(DAMAGED,), error=describe_finding(DAMAGED))
        if status == fmt.PENDING:
            return Outcome("pending")
        row = self.rows.row(number, self.records[number], self.measures[number])
        return to_outcome(status, row, self.rows.layout)

    def solution(self, number: int) -> Solution:
        case, entry, outcome = self.case(number), self.entry(number), self.outcome(number)
        case = case.at(outcome.chosen) if outcome.chosen else case

        @cache
        def check() -> None:
            if not self.rows.data_is_whole(number, entry, self.records[number]):
                raise ResultsError(f"{self.path}, case {number}. {describe_finding(DAMAGED)}")

        def snapshots(which: slice) -> ComplexArray:
            check()
            place, chosen = self.rows.field_place(number, entry), range(case.snapshots)[which]
            if chosen.step == 1:
                return self.rows.snapshots(place, chosen.start, len(chosen))
            return np.concatenate([self.rows.snapshots(place, snapshot, 1) for snapshot in chosen])

        def trace() -> RealArray:
            check()
            return self.rows.trace(entry)

        return Solution(case, outcome, snapshots, trace)

    def result(self, number: int) -> Result:
        return Result(self.solution(number))

    @cached_property
    def error_estimates(self) -> RealArray:
        """As [case, mode], for the cases that are done; NaN where the error was not measured."""
        if fmt.DETAILS not in self.rows.layout.datasets:
            return np.full((len(self.status), self.modes), np.nan)
        return self.rows.column(fmt.DETAILS, "error_estimate")

    def measure(self, name: str) -> RealArray:
        """As [*axes, level, mode], without `level` unless there is a ladder; NaN where a case is not done."""
        self.check_records()
        if name in MEASURES:
            values = in_order(self.measures, self.rows.layout.measures, [name])[..., 0]
        elif name == "error_estimate":
            values = self.error_estimates
        elif name in ("run_time", "steps"):
            values = np.repeat(self.records[name][:, np.newaxis], self.modes, axis=1)
        else:
            names = ", ".join([*MEASURES, "error_estimate", "run_time", "steps"])
            raise ResultsError(f"There is no measure {name!r}; use one of {names}.")
        values = np.where((self.status == fmt.DONE)[:, np.newaxis], values, np.nan)
        return values.reshape(
            *self.study.shape, *([self.study.cases_per_point] if self.study.levels else []), self.modes
        )


def read_field(path: Path, case: int | None, mode: int | None, snapshot: int | None) -> tuple[ComplexArray, Provenance]:
    """One field, to launch again. `mode` and `snapshot` count from 1."""
    with Reader(path) as reader:
        solution = reader.solution(_pick(path, "case", case, range(reader.study.case_count)))
        mode = _pick(path, "mode", mode, range(1, reader.modes + 1))
        snapshot = _pick(path, "snapshot", snapshot or len(solution.z), range(1, len(solution.z) + 1))
        field = solution.snapshots(slice(snapshot - 1, snapshot))[0, mode - 1]
    source, light = solution.case, solution.case.light[mode - 1]
    photons = NoiseLevel(source).photons(solution.z[snapshot - 1])[mode - 1]
    return field, Provenance(source.grid, light.wavelength, light.is_periodic(source.grid), photons)


def _pick(path: Path, name: str, given: int | None, choices: range) -> int:
    if given is None and len(choices) == 1:
        return choices[0]
    if given is None or given not in choices:
        raise ResultsError(
            f"{path} has {name}s {choices[0]} to {choices[-1]}; choose one, like {name} = {choices[-1]}."
        )
    return given
