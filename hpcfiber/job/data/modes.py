"""One mode out of a mode solver's sweep, which has a row for each mode at each point of its axis."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from hpcfiber.model.constants import RealArray

_SMOOTHER = 4  # times, from which another mode's continuation is the true one


class Track(NamedTuple):
    """A mode followed along the axis."""

    rows: np.ndarray  # of the file, as [point, mode], with -1 where a mode is missing
    mode: int  # the one that is followed, from 0

    @property
    def own_rows(self) -> np.ndarray:
        return self.rows[:, self.mode]


def points_of(x: RealArray) -> np.ndarray:
    """For each row, the number of its point along the ascending axis. Rows that repeat a value share it."""
    order = np.argsort(x, kind="stable")
    point = np.empty(len(x), int)
    point[order] = np.cumsum(np.append(True, np.diff(x[order]) > 1e-9 * np.ptp(x))) - 1
    return point


def arranged(x: RealArray, by: RealArray | None = None) -> np.ndarray:
    """The rows as [point, mode], with the modes of each point in the file's order, or ascending `by`."""
    point = points_of(x)
    order = np.lexsort((point,) if by is None else (by, point))
    counts = np.bincount(point)
    rows = np.full((len(counts), counts.max()), -1)
    rows[point[order], np.arange(len(x)) - np.repeat(np.cumsum(counts) - counts, counts)] = order
    return rows


def follow(rows: np.ndarray, mode: int) -> Track:
    return Track(rows[rows[:, mode] >= 0], mode)


def by_index(x: RealArray, index: RealArray, mode: int) -> Track:
    """The mode with the highest index at the end of the axis is 0. Solvers keep either modes or ranks in order."""
    ranked, as_written = follow(arranged(x, -index), mode), arranged(x)
    kept = follow(as_written, int(np.argwhere(as_written == ranked.own_rows[-1])[0, 1]))
    if len(kept.rows) != len(ranked.rows):
        return ranked
    return min(ranked, kept, key=lambda track: _roughness(x[track.own_rows])(index[track.own_rows]).sum())


def jumps(x: RealArray, values: RealArray, track: Track) -> np.ndarray:
    """The points at which the track has passed over to another mode: it would be far smoother had it changed there."""
    if (count := len(track.rows)) < 4:
        return np.array([], int)
    table = np.where(track.rows >= 0, values[track.rows], np.nan)
    own, roughness = table[:, track.mode], _roughness(x[track.own_rows])
    rough, found = roughness(own), []
    reach, usual = count - len(rough), np.quantile(rough, 0.25)
    for point in range(1, count):
        # The stretches that span the step to this point, and one more on either side.
        first, last = max(point - reach - 1, 0), min(point + 1, len(rough))
        span = slice(first, last + reach)
        if rough[first:last].sum() <= _SMOOTHER * usual * (last - first):
            continue
        is_before = np.arange(count)[span] < point
        changed = np.concatenate(
            [np.where(is_before, own[span], table[span].T), np.where(is_before, table[span].T, own[span])]
        )
        if _SMOOTHER * np.nanmin(roughness(changed, first).sum(axis=-1)) < rough[first:last].sum():
            found.append(point)
    return np.array(found, int)


def is_shuffled(x: RealArray, values: RealArray, track: Track) -> bool:
    """Whether every mode would be far smoother than the track, were each point's values sorted."""
    full = track.rows[(track.rows >= 0).all(axis=1)]
    if len(full) < 4:
        return False
    roughness = _roughness(x[full[:, 0]])
    in_order = roughness(np.sort(values[full]).T).sum(axis=-1)
    return bool(_SMOOTHER * in_order.max() < roughness(values[full[:, track.mode]]).sum())


def _roughness(x: RealArray) -> Callable[..., RealArray]:
    """For each stretch of five points, how far the values are from a cubic; of fewer, if there are few."""
    size = min(5, max(len(x) - 1, 3), len(x))
    stretches = sliding_window_view((x - x[0]) / (np.ptp(x) or 1.0), size)
    weights = 1 / (stretches[:, :, None] - stretches[:, None, :] + np.eye(size)).prod(axis=2)  # of a divided difference
    weights /= np.linalg.norm(weights, axis=1, keepdims=True)

    def of(values: RealArray, first: int = 0) -> RealArray:
        windows = sliding_window_view(values, size, axis=-1)
        return np.abs((windows * weights[first : first + windows.shape[-2]]).sum(axis=-1))

    return of
