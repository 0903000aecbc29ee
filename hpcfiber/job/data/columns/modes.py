"""One mode out of a mode solver's sweep, which has a row for each mode at each point of its axis."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from hpcfiber.job.data import scatter
from hpcfiber.model.constants import RealArray

_SMOOTHER = 4  # times, from which another mode's continuation is the true one
_LEAST_GAP = 1e-8  # of the values; modes that are closer are degenerate

_Roughness = Callable[..., RealArray]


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
    roughness, is_full = _roughness(x[ranked.own_rows]), (ranked.rows >= 0).all()
    shared = index[ranked.rows].mean(axis=1) if is_full else 0.0  # the material's dispersion, which would hide the rest
    tracks = sorted((ranked, kept), key=lambda track: roughness(index[track.own_rows] - shared).sum())
    return next((each for each in tracks if not (len(jumps(x, index, each)) or is_shuffled(x, index, each))), ranked)


def jumps(x: RealArray, values: RealArray, track: Track) -> np.ndarray:
    """The points at which the track has passed over to another mode, as its gap to that mode shows."""
    found: set[int] = set()
    for other in np.delete(track.rows, track.mode, axis=1).T:
        if len(points := np.flatnonzero(other >= 0)) >= 4:
            own = values[track.own_rows[points]]
            gap, roughness = own - values[other[points]], _roughness(x[other[points]])
            least = max(_LEAST_GAP * np.abs(own).max(), scatter.rounding(own).max())
            found.update(points[_flips(gap, roughness, least) or _bounces(gap, roughness, least)].tolist())
    return np.array(sorted(found), int)


def _flips(gap: RealArray, roughness: _Roughness, least: float) -> list[int]:
    """The points from which on the gap would be far smoother with the other sign."""
    rough, found = roughness(gap), []
    reach, noise = len(gap) - len(rough), max(float(np.quantile(rough, 0.25)), least)
    for point in range(1, len(gap)):
        # The stretches that span the step to this point, and one more on either side.
        first, last = max(point - reach - 1, 0), min(point + 1, len(rough))
        if rough[first:last].max() > _SMOOTHER * noise:
            flipped = gap[first : last + reach] * np.where(np.arange(first, last + reach) < point, 1, -1)
            found += [point] * bool(_SMOOTHER * roughness(flipped, first).sum() < rough[first:last].sum())
    return found


def _bounces(gap: RealArray, roughness: _Roughness, least: float) -> list[int]:
    """The point at which the gap closes and opens again with the same sign, however slowly."""
    size, rough = np.abs(gap), roughness(gap)
    point = 1 + int(size[1:-1].argmin())
    closes = size[point] <= min(size[point - 1], size[point + 1], max(size[point - 1], size[point + 1]) / 2.5)
    elsewhere = np.delete(rough, slice(max(point - len(gap) + len(rough), 0), point + 1))
    before, after = (side[np.abs(side).argmax()] for side in (gap[:point], gap[point + 1 :]))
    noise = max(least, float(np.quantile(elsewhere, 0.9)) if len(elsewhere) else 0.0)
    opens = min(abs(before), abs(after)) > _SMOOTHER * noise
    return [point] * bool(closes and opens and before * after > 0)


def is_shuffled(x: RealArray, values: RealArray, track: Track) -> bool:
    """Whether every mode would be far smoother than the track, were each point's values sorted."""
    full = track.rows[(track.rows >= 0).all(axis=1)]
    if len(full) < 4:
        return False
    roughness = _roughness(x[full[:, 0]])
    in_order = roughness(np.sort(values[full]).T).sum(axis=-1)
    return bool(_SMOOTHER * in_order.max() < roughness(values[full[:, track.mode]]).sum())


def _roughness(x: RealArray) -> _Roughness:
    """For each stretch of five points, how far the values are from a cubic; of fewer, if there are few."""
    size = min(5, max(len(x) - 1, 3), len(x))
    stretches = sliding_window_view((x - x[0]) / (np.ptp(x) or 1.0), size)
    weights = 1 / (stretches[:, :, None] - stretches[:, None, :] + np.eye(size)).prod(axis=2)  # of a divided difference
    weights /= np.linalg.norm(weights, axis=1, keepdims=True)

    def of(values: RealArray, first: int = 0) -> RealArray:
        windows = sliding_window_view(values, size, axis=-1)
        return np.abs((windows * weights[first : first + windows.shape[-2]]).sum(axis=-1))

    return of
