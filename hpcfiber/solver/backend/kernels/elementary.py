"""Elementary functions to double precision, without calls or branches, so that loops over them vectorise."""

import math

import numpy as np

from hpcfiber.solver.backend.kernels.jit import scalar

TINY = 1e-290  # added to a denominator, it turns 0/0 into 0

_SINE = tuple((-1) ** k / math.factorial(2 * k + 1) for k in range(1, 8))
_COSINE = tuple((-1) ** k / math.factorial(2 * k) for k in range(1, 9))
_EXPONENTIAL = tuple(1 / math.factorial(k) for k in range(14))
# A Chebyshev fit of (atan(t)/t − 1)/t² in t² for |t| ≤ tan(π/8); the angle's error is 6e-17.
_ARCTANGENT = (
    -0.3333333333333325,
    0.19999999999898407,
    -0.1428571426609662,
    0.11111109636534361,
    -0.09090852557176049,
    0.0769105515839315,
    -0.06649613695291669,
    0.05736332165907643,
    -0.04483334622272886,
    0.02275052699336167,
)
_HALF_PI_REST = 6.123233995736766e-17  # π/2 less its nearest double
_LN2_REST = 2.3190468138462996e-17
_ROOT = tuple(math.prod((0.5 - j) / (j + 1) for j in range(k)) for k in range(1, 6))

SMALL_ANGLE = 1 / 32
SMALL_GROWTH = 1 / 512


@scalar
def _polynomial(x: float, terms: tuple[float, ...]) -> float:
    """Horner's rule in x² on pairs of terms: the loops are bound by latency, and this halves the chain."""
    count, square = len(terms), x * x
    total = terms[-1] if count % 2 else terms[-1] * x + terms[-2]
    for power in range((count - 1) // 2 * 2 - 2, -1, -2):
        total = total * square + (terms[power + 1] * x + terms[power])
    return total


@scalar
def larger(a: float, b: float) -> float:
    return a if a > b else b


@scalar
def smaller(a: float, b: float) -> float:
    return a if a < b else b


@scalar
def power_of(value: complex) -> float:
    return value.real * value.real + value.imag * value.imag


@scalar
def scaled(value: complex, factor: float) -> complex:
    return complex(value.real * factor, value.imag * factor)


@scalar
def as_ordered_bits(value: float) -> int:
    """Non-negative doubles sort like their bits, with NaN on top; and a maximum of integers vectorises."""
    return np.float64(value).view(np.int64) & 0x7FFF_FFFF_FFFF_FFFF  # type: ignore[return-value]


@scalar
def from_bits(bits: int) -> float:
    return np.int64(bits).view(np.float64)


@scalar
def wrapped(angle: float) -> float:
    """The smallest angle that is the same modulo 2π."""
    return angle - 2 * math.pi * np.rint(angle * (0.5 / math.pi))


@scalar
def reduced_argument(value: complex) -> tuple[float, float]:
    """(base, t) with |t| ≤ tan(π/8), such that the phase, in [−π, π], is base + atan(t). That of zero is zero."""
    x, y = abs(value.real), abs(value.imag)
    low, high = smaller(x, y), larger(x, y)
    is_diagonal = low > (math.sqrt(2) - 1) * high
    t = (low - high if is_diagonal else low) / (high + (low if is_diagonal else TINY))
    base = math.pi / 4 if is_diagonal else math.pi / 2 if y > x else 0.0
    base = math.pi - base if value.real < 0 else base
    is_mirrored = (y > x) ^ (value.real < 0) ^ (value.imag < 0)
    return -base if value.imag < 0 else base, -t if is_mirrored else t


@scalar
def small_arctangent(t: float) -> float:
    """atan(t) for |t| ≤ tan(π/8)."""
    return t + t * (t * t) * _polynomial(t * t, _ARCTANGENT)


@scalar
def rotation(angle: float) -> complex:
    """exp(i·angle)."""
    quarters = np.rint(angle * (2 / math.pi))
    x = angle - quarters * (math.pi / 2) - quarters * _HALF_PI_REST
    sine = x + x * (x * x) * _polynomial(x * x, _SINE)
    cosine = 1 + (x * x) * _polynomial(x * x, _COSINE)
    quadrant = quarters - 4 * np.rint(quarters * 0.25)  # −2 … 2
    is_odd = abs(quadrant) == 1
    sign = quadrant if is_odd else 1 - abs(quadrant)
    return complex(sign * (-sine if is_odd else cosine), sign * (cosine if is_odd else sine))


@scalar
def small_rotation(angle: float) -> complex:
    """exp(i·angle) for |angle| ≤ SMALL_ANGLE, at a third of the cost."""
    square = angle * angle
    return complex(
        1 + square * _polynomial(square, _COSINE[:4]), angle + angle * square * _polynomial(square, _SINE[:3])
    )


@scalar
def small_root(growth: float) -> float:
    """√(1 + growth) for |growth| ≤ SMALL_GROWTH."""
    return 1 + growth * _polynomial(growth, _ROOT)


@scalar
def exponential(x: float) -> float:
    """exp(x), held at exp(−708) below that, and infinite above 2¹⁰²³."""
    x = smaller(710.0, larger(-708.0, x))
    doublings = np.rint(x * (1 / math.log(2)))
    rest = x - doublings * math.log(2) - doublings * _LN2_REST
    # Adding 2⁵² leaves the biased exponent in the low bits, where no conversion to an integer is needed.
    return _polynomial(rest, _EXPONENTIAL) * from_bits(as_ordered_bits(doublings + (2.0**52 + 1023)) << 52)
