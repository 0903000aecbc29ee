"""What is pinned of release 100f790, whose code wrote pins.npz and half-finished.zip. The pins may never change.

Each job's file in the archive has a finished case, one with a checkpoint, and others that were not begun. They were
written without AVX, so the numbers that a case derives differ by round-off from those of the machine that resumes them.
"""

from pathlib import Path

import numpy as np

HERE = Path(__file__).parent
JOBS = sorted(path.stem for path in (HERE / "jobs").glob("*.toml"))
AUTOMATIC = {"accuracy": 1e-4, "cavity-accuracy": 1e-2}  # whose grids may change, as long as they meet this accuracy
WITH_ROUND_OFF = ("elements", "geometry", "measured")  # whose hashes differ between processors


def path(name):
    return HERE / "jobs" / f"{name}.toml"


def outputs(results):
    """All the arrays of a job's results, by name, each with the cases one after the other."""
    arrays = [
        {f"measure {name}": values for name, values in each.measures.items()}
        | (
            {"field": each.field, "coupler_field": each.coupler_field, "trace": each.trace.energy}
            if len(each.z)
            else {}
        )
        for each in results
    ]
    return {name: np.concatenate([each[name].ravel() for each in arrays]) for name in arrays[0]}
