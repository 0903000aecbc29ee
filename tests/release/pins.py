"""What is pinned of release 9017ba3, whose code wrote pins.npz from these functions. The pins may never change."""

from pathlib import Path

import numpy as np

import hpcfiber

HERE = Path(__file__).parent
JOBS = sorted(path.stem for path in (HERE / "jobs").glob("*.toml"))
# Round-off differs between machines and grows along the fiber, so the long and the sensitive jobs are shortened.
_SHORTENED = {
    "amplified-link": ["fiber.length=100 km"],
    "benchmark2": ["fiber.length=5 km", "solver.steps=125"],
    "benchmark3": ["fiber.length=4 km", "solver.steps=200"],
    "benchmark4": ["fiber.length=5 km", "solver.steps=125"],
    "coherence": ["fiber.length=3 mm"],
    "combined": ["fiber.length=120 m", "solver.steps=48"],
    "first-pulse": ["fiber.length=20 m", "solver.steps=250"],
    "map-sweep": ["fiber.length=150 m"],
    "power-sweep": ["fiber.length=10 cm", "solver.steps=125"],
    "raman-soliton": ["fiber.length=50 cm"],
    "shock": ["fiber.length=3 km", "pulse.shape=gaussian", "solver.steps=90"],
    "supercontinuum": ["fiber.length=3 mm"],
    "tabulated-fiber": ["fiber.length=20 cm"],
}
_CASES = {"combined": [0], "methods": [0, 6, 12, 18], "raman-soliton": [0, 1, 2], "shock": [0, 1, 2]}
_SAMPLES = 256


def job(name, overrides=()):
    return hpcfiber.load_job(HERE / "jobs" / f"{name}.toml", overrides=overrides)


def outputs(name):
    """Samples of the output field of some of the job's cases, one after the other."""
    cases = job(name, [*_SHORTENED.get(name, []), "output.snapshots=2"]).cases
    fields = [hpcfiber.solve(cases[number]).field[-1] for number in _CASES.get(name, sorted({0, len(cases) - 1}))]
    return np.concatenate([field[:, :: max(field.shape[1] // _SAMPLES, 1)].ravel() for field in fields])
