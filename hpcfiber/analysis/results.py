"""A results file, as its users see it."""

import os
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any, overload

from hpcfiber.analysis.selection import Condition, matching_cases
from hpcfiber.model.constants import RealArray
from hpcfiber.model.result import Result
from hpcfiber.store.reader import Reader


class Results(Sequence[Result]):
    """The cases of a file in the order of `job.cases`, as they stood when it was opened."""

    def __init__(self, path: str | os.PathLike) -> None:
        self._reader = Reader(Path(path))
        self.name: str = self._reader.study.name

    def __enter__(self) -> "Results":
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def close(self) -> None:
        self._reader.close()

    def __len__(self) -> int:
        return self._reader.study.case_count

    @overload
    def __getitem__(self, index: int) -> Result: ...
    @overload
    def __getitem__(self, index: slice) -> list[Result]: ...
    def __getitem__(self, index: int | slice) -> Result | list[Result]:
        chosen = range(len(self))[index]
        return list(map(self._reader.result, chosen)) if isinstance(chosen, range) else self._reader.result(chosen)

    @property
    def axes(self) -> list[dict[str, list]]:
        """For each axis of the sweep, its keys and their values in SI."""
        return [{key: list(values) for key, values in axis.values.items()} for axis in self._reader.study.axes]

    def select(self, where: Mapping[str, Any]) -> list[Result]:
        """The cases with these swept values, given in SI or as text with a unit."""
        conditions = [Condition(key, "=", value) for key, value in where.items()]
        return [self[number] for number in matching_cases(self._reader, conditions)]

    def measure(self, name: str) -> RealArray:
        """A measure as an array over [*axes, level, mode]; `level` is there only with a convergence study.

        Cases that are not done are NaN.
        """
        return self._reader.measure(name)

    def __repr__(self) -> str:
        return f"<Results {self.name!r} with {len(self)} cases>"


def reader_of(results: Results) -> Reader:
    """For results that a user hands back to the package."""
    return results._reader


def open_results(path: str | os.PathLike) -> Results:
    """Open a results file for reading, also while a run is writing it. Raises ResultsError if it is not one."""
    return Results(path)
