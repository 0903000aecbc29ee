"""The results files of `reproduce`, opened."""

from contextlib import ExitStack
from functools import cached_property
from pathlib import Path

from hpcfiber.analysis.output.table import Row
from hpcfiber.analysis.paper import runs
from hpcfiber.analysis.paper.runs import Coupled
from hpcfiber.analysis.series.convergence import Series, all_series, errors, series_rows
from hpcfiber.store.reader import Reader


class Evidence(ExitStack):
    def __init__(self, folder: Path, quick: bool) -> None:
        super().__init__()
        *files, self._study1, self._study3 = (
            self.enter_context(Reader(folder / f"{name}.h5")) for name in runs.jobs(quick)
        )
        self.one, self.two, self.three, self.four, self.shock = (
            list(map(reader.solution, range(reader.study.case_count))) for reader in files
        )
        self._series3 = list(all_series(self._study3))

    @cached_property
    def errors1(self) -> list[Row]:
        return series_rows(self._study1, next(all_series(self._study1)))

    def errors3(self, variant: Coupled, mode: int, against: Coupled | None = None) -> list[Row]:
        """A variant's levels against its own reference, as in the paper, or against another's."""
        series = Series(self._series3[variant].levels, self._series3[variant if against is None else against].reference)
        return [row for row in series_rows(self._study3, series) if row["mode"] == mode]

    def error_of_benchmark3(self, variant: Coupled) -> float:
        """E∞ of the first pulse in a case of benchmark3, against the reference of the split study."""
        reference, solution = self._study3.solution(self._series3[Coupled.SPLIT].reference), self.three[variant]
        return errors(solution.output()[0], reference.output()[0], solution.case.grid.dt)["e_inf"]
