"""One simulation: everything that decides its answer."""

from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

import numpy as np

from hpcfiber.model.constants import RealArray
from hpcfiber.model.fiber.parts import Fiber
from hpcfiber.model.grid import Grid
from hpcfiber.model.light import Light
from hpcfiber.model.pulse import Pulse

LIMITERS = ("van-albada", "minmod", "van-leer", "mc", "superbee", "none")
COUPLINGS = ("unsplit", "split")


@dataclass(frozen=True)
class Solver:
    """Either `steps` or `tolerance` is set; the other is zero."""

    method: str
    steps: int = 0
    tolerance: float = 0.0
    limiter: str = "van-albada"
    coupling: str = "unsplit"


@dataclass(frozen=True)
class Case:
    pulses: tuple[Pulse, ...]
    fiber: Fiber
    grid: Grid
    solver: Solver
    snapshots: int = 2
    trace_points: int = 101
    seed: int = 0
    params: dict[str, Any] = field(default_factory=dict, compare=False)  # the swept values, as labels

    @property
    def modes(self) -> int:
        return len(self.fiber.segments[0].media)

    @cached_property
    def light(self) -> tuple[Light, ...]:
        """What is launched into each mode."""
        return tuple(
            Light(wavelength, tuple(pulse for pulse in self.pulses if pulse.mode == mode))
            for mode, wavelength in enumerate(self.fiber.wavelengths)
        )

    @property
    def snapshot_z(self) -> RealArray:
        return np.linspace(0.0, self.fiber.length, self.snapshots)

    @property
    def shape(self) -> tuple[int, int, int, int]:
        """The sizes that decide how much room the results take: snapshots, modes, points, trace points."""
        return self.snapshots, self.modes, self.grid.points, self.trace_points
