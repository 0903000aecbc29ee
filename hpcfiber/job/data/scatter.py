"""How far a table's values stray from a smooth curve, by rounding and by noise."""

import math

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from hpcfiber.model.constants import RealArray

ENOUGH_SAMPLES = 12  # to tell noise from the curve's own shape
FEWEST_SAMPLES = 8  # to bound it, by what a smooth curve leaves over
_HIGHEST_ORDER, _NEIGHBOURS = 8, 41
_MEDIAN_OF_NORMAL = 0.6745  # of its magnitude


def rounding(values: RealArray) -> RealArray:
    """The standard deviation of each value, if all were written to a fixed number of decimals or of digits."""
    written = [f"{abs(value):.14e}".split("e") for value in values.tolist()]
    digits = np.array([len(mantissa.rstrip("0")) - 1 for mantissa, _ in written])
    exponents, is_nonzero = np.array([int(exponent) for _, exponent in written]), values != 0
    if not is_nonzero.any():
        return np.zeros(len(values))
    last_decimal = (exponents - digits + 1)[is_nonzero].min()
    last_digit = np.where(is_nonzero, exponents - digits.max() + 1, last_decimal)
    return 10.0 ** np.maximum(last_decimal, last_digit) / math.sqrt(12)


def differences(x: RealArray, y: RealArray, order: int) -> RealArray:
    """The magnitudes of divided differences, scaled so that white noise keeps its standard deviation."""
    places = sliding_window_view(x, order + 1)
    places = (places - places[:, :1]) / np.ptp(places, axis=1, keepdims=True)
    weights = np.ones(places.shape)
    for other in range(order + 1):
        weights /= places - places[:, other, None] + (np.arange(order + 1) == other)
    sums = (weights * sliding_window_view(y - y.mean(), order + 1)).sum(axis=1)
    return np.abs(sums) / np.linalg.norm(weights, axis=1)


def noise(x: RealArray, y: RealArray) -> RealArray:
    """The standard deviation near each sample. Differences of a smooth curve fall with their order; noise's do not."""
    from scipy.ndimage import median_filter

    if len(x) < ENOUGH_SAMPLES:
        return np.zeros(len(x))
    order = min(_HIGHEST_ORDER, len(x) // 2)
    lower, higher = differences(x, y, order - 2), differences(x, y, order)
    if np.median(higher) < 0.25 * np.median(lower):
        return np.zeros(len(x))
    nearby = median_filter(higher, min(_NEIGHBOURS, len(higher)), mode="mirror")
    overall = np.median(higher)
    # A median of few samples scatters too, so only a clear excess counts.
    level = np.where(nearby > 2 * overall, nearby, overall) / _MEDIAN_OF_NORMAL
    return np.pad(level, (order // 2, order - order // 2), mode="edge")


def noise_of_few(x: RealArray, y: RealArray) -> float:
    """From what a polynomial leaves over, to which the curve's own shape can only add."""
    degree, y = min(len(x) - 4, 5), y - y.mean()
    residuals = y - np.polynomial.Polynomial.fit(x, y, degree)(x)
    return math.sqrt(np.sum(residuals**2) / (len(x) - degree - 1))
