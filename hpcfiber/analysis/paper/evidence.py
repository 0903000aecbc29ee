"""The results files of `reproduce`, opened."""

from contextlib import ExitStack
from functools import cached_property
from pathlib import Path

from hpcfiber.analysis.convergence import Ladder, errors, ladder_rows, ladders
from hpcfiber.analysis.paper import runs
from hpcfiber.analysis.paper.runs import Coupled
from hpcfiber.analysis.results import Results
from hpcfiber.analysis.table import Row


class Evidence(ExitStack):
    def __init__(self, folder: Path, quick: bool) -> None:
        super().__init__()
        files = [self.enter_context(Results(folder / f"{name}.h5")) for name in runs.jobs(quick)]
        self.one, self.two, self.three, self.four, self.shock, self._study1, self._study3 = files
        self._ladders3 = list(ladders(self._study3._reader))

    @cached_property
    def errors1(self) -> list[Row]:
        return ladder_rows(self._study1._reader, next(ladders(self._study1._reader)))

    def errors3(self, variant: Coupled, mode: int, against: Coupled | None = None) -> list[Row]:
        """A variant's levels against its own reference, as in the paper, or against another's."""
        ladder = Ladder(
            self._ladders3[variant].levels, self._ladders3[variant if against is None else against].reference
        )
        return [row for row in ladder_rows(self._study3._reader, ladder) if row["mode"] == mode]

    def error_of_benchmark3(self, variant: Coupled) -> float:
        """E∞ of the first pulse in a case of benchmark3, against the reference of the split study."""
        reference, result = self._study3[self._ladders3[Coupled.SPLIT].reference], self.three[variant]
        return errors(result.field[-1, 0], reference.field[-1, 0], result._case.grid.dt)["e_inf"]
