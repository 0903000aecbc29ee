"""A table of samples that can sit in a frozen dataclass: read-only, and compared by content."""

import hashlib
from functools import cached_property
from typing import Any

import numpy as np

from hpcfiber.model.constants import RealArray


class Curve:
    """Real or complex `y` over a strictly ascending `x`."""

    def __init__(self, x: RealArray, y: np.ndarray) -> None:
        self.x = np.array(x, dtype="<f8")
        self.y = np.array(y, dtype="<c16" if np.iscomplexobj(y) else "<f8")
        self.x.flags.writeable = self.y.flags.writeable = False
        self.digest = hashlib.sha256(self.y.dtype.str.encode() + self.x.tobytes() + self.y.tobytes()).hexdigest()[:24]

    def covers(self, x: float) -> bool:
        return bool(self.x[0] <= x <= self.x[-1])

    def interpolate(self, x: RealArray | float) -> RealArray:
        """Monotone between the samples, so that a loss or an area stays positive. Beyond them the last value holds."""
        return self._monotone(np.clip(x, self.x[0], self.x[-1]))

    @cached_property
    def _monotone(self) -> Any:
        from scipy.interpolate import PchipInterpolator

        return PchipInterpolator(self.x, self.y)

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Curve) and self.digest == other.digest

    def __hash__(self) -> int:
        return hash(self.digest)

    def __repr__(self) -> str:
        return f"Curve({len(self.x)} points, {self.digest})"
