"""Reference solutions, kept on disk since they take most of the benchmark's time."""

import hashlib
from dataclasses import replace
from pathlib import Path

import numpy as np

from benchmarks.accuracy import reference
from benchmarks.accuracy.problems import Problem

_FOLDER = Path(__file__).parents[2] / "out/accuracy-references"


def reference_of(problem: Problem) -> reference.Reference:
    identity = repr(replace(problem, hand_set={})).encode() + Path(reference.__file__).read_bytes()
    path = _FOLDER / f"{hashlib.sha256(identity).hexdigest()[:20]}.npz"
    if not path.exists():
        _FOLDER.mkdir(parents=True, exist_ok=True)
        np.savez(draft := path.with_suffix(".draft.npz"), **reference.solve(problem)._asdict())
        draft.replace(path)
    with np.load(path) as kept:
        return reference.Reference(float(kept["window"]), kept["field"], float(kept["uncertainty"]))
