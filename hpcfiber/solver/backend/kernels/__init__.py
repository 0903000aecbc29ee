"""The compiled loops. Importing this package compiles them all, once per machine, or loads them from the cache."""

from hpcfiber.solver.backend.kernels import (
    alignment,
    amplification,
    baseline,
    cfl,
    exponential,
    intensity,
    observation,
    overlap,
    pointwise,
    row_transform,
    runge_kutta,
    stokes,
    tails,
    transport,
    waiting,
)

__all__ = [
    "alignment",
    "amplification",
    "baseline",
    "cfl",
    "exponential",
    "intensity",
    "observation",
    "overlap",
    "pointwise",
    "row_transform",
    "runge_kutta",
    "stokes",
    "tails",
    "transport",
    "waiting",
]
