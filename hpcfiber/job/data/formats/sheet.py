"""The columns of a data file, whatever its format."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from hpcfiber.model.finding import Finding


@dataclass(frozen=True)
class Column:
    name: str  # empty without a header
    unit: str  # likewise
    read: Callable[[], np.ndarray]  # only the columns in use need to be numbers
    is_beside: bool = False  # a vector beside the chosen matrix, which is read only if the job names it
    read_percent: Callable[[], np.ndarray] | None = None  # if cells show a percent sign, which `read` takes as 1/100


@dataclass(frozen=True)
class Sheet:
    columns: list[Column]
    place: Callable[[int], str]  # where a row, counted from 0, is in the file
    remarks: tuple[Finding, ...] = ()
    has_doubtful_names: bool = False  # so that two columns may go by their places in spite of them
