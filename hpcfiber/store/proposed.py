"""A study whose first axis gains points during a run, as they are proposed.

Such an axis has the `sample` "proposed", and its one stage is the count that it may reach. The file has room for that
many from the start, and a tally says how many are there.
"""

import json
import zlib
from dataclasses import replace

import numpy as np

from hpcfiber.model.study import Axis, Study
from hpcfiber.store import format as fmt

SAMPLE = "proposed"


def proposed_axis(study: Study) -> Axis | None:
    return study.axes[0] if study.axes and study.axes[0].sample == SAMPLE else None


def most_cases(study: Study) -> int:
    axis = proposed_axis(study)
    return study.case_count // len(axis) * max(len(axis), *axis.stages) if axis else study.case_count


def as_far_as(study: Study, earlier: Study) -> Study:
    """Without the points that were proposed after those of `earlier`."""
    if not ((axis := proposed_axis(study)) and (old := proposed_axis(earlier))):
        return study
    values = {key: each[: len(old)] for key, each in axis.values.items()}
    return replace(study, axes=(replace(axis, values=values), *study.axes[1:]))


def tally_of(axis: Axis, before: np.ndarray | None = None) -> np.ndarray:
    """Of these points, after those that `before` counts."""
    points, checksum = (0, 0) if before is None else before.item()
    for point in zip(*(axis.values[key] for key in sorted(axis.values)), strict=True):
        checksum = zlib.crc32(json.dumps(point).encode(), checksum)
    return np.array([(points + len(axis), checksum)], fmt.TALLY_TYPE)
