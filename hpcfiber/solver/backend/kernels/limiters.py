"""Slope limiters. Each takes the differences behind and ahead of a cell, and gives the step from its centre to a face.

That step is a quarter of the paper's σ = Φ(a/b)·b + Φ(b/a)·a.
"""

import math

from hpcfiber.solver.backend.kernels.elementary import TINY, larger, smaller
from hpcfiber.solver.backend.kernels.jit import scalar

VAN_ALBADA, MINMOD, VAN_LEER, MC, SUPERBEE, UNLIMITED = range(6)
BY_NAME = {
    "van-albada": VAN_ALBADA,
    "minmod": MINMOD,
    "van-leer": VAN_LEER,
    "mc": MC,
    "superbee": SUPERBEE,
    "none": UNLIMITED,
}


@scalar
def van_albada(a: float, b: float) -> float:
    # Φ(r) = max(0, (r² + r)/(1 + r²)) is positive for r < −1 too, so the two terms are clipped apart.
    mean = 0.25 * (a + b)
    return (b * larger(a * mean, 0.0) + a * larger(b * mean, 0.0)) / (a * a + (b * b + TINY))


@scalar
def other_limiter(limiter: int, a: float, b: float) -> float:
    low, high = smaller(abs(a), abs(b)), larger(abs(a), abs(b))
    if limiter == UNLIMITED:
        return 0.25 * (a + b)
    if limiter == MINMOD:
        size = low
    elif limiter == VAN_LEER:
        size = 2 * low * high / (low + high + TINY)
    elif limiter == MC:
        size = smaller(2 * low, 0.5 * (low + high))
    else:
        size = smaller(2 * low, high)
    return math.copysign(0.5 * size, a) if a * b > 0 else 0.0
