"""What a search may spend before it gives its best answer so far."""

from typing import NamedTuple

from hpcfiber.model.case import Case


class Budget(NamedTuple):
    work: float = 1e11  # in all runs of a case, as `work_of` counts it
    patience: float = 1e8  # work after which a search that cannot succeed gives up
    points: int = 2**22  # with one or two modes

    def most_points(self, case: Case) -> int:
        return 2 * self.points // max(case.modes, 2)


BUDGET = Budget()
