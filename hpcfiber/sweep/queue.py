"""The order in which cases are handed out, and how many at a time."""

from collections.abc import Collection

import numpy as np

from hpcfiber.model.constants import RealArray

_BATCH_SECONDS = 0.05  # of estimated work; enough to hide the wait for the next batch

Task = tuple[int, ...]  # the numbers of equal cases: the first is solved, and the others are copied from it


class WorkQueue:
    """Half-finished cases first, then the longest, so that no rank is left with a long one at the end."""

    def __init__(self, pending: np.ndarray, hashes: np.ndarray, costs: RealArray, started: Collection[int]) -> None:
        is_fresh = ~np.isin(pending, list(started))
        order = np.lexsort((pending, -costs[pending], is_fresh))
        pending = pending[order]
        _, first, group = np.unique(hashes[pending], return_index=True, return_inverse=True)
        self._twins: dict[int, list[int]] = {}
        for place in np.flatnonzero(first[group] != np.arange(len(pending))).tolist():
            self._twins.setdefault(int(pending[first[group[place]]]), []).append(int(pending[place]))
        self._numbers = pending[np.sort(first)]
        self._costs_before = np.append(0.0, np.cumsum(costs[self._numbers]))
        self._next = 0
        self.total_cost = float(self._costs_before[-1])

    def take(self, ranks: int) -> list[Task]:
        """The next batch, empty at the end. Batches shrink towards that, so that the ranks finish together."""
        spent = self._costs_before[self._next]
        budget = min(_BATCH_SECONDS, (self.total_cost - spent) / (2 * ranks))
        stop = max(int(self._costs_before.searchsorted(spent + budget, "right")) - 1, self._next + 1)
        numbers = self._numbers[self._next : stop].tolist()
        self._next += len(numbers)
        return [(number, *self._twins.get(number, ())) for number in numbers]
