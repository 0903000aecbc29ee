"""What a job will do and cost, before it is run."""

import math
from collections.abc import Iterable, Iterator
from typing import NamedTuple

import numpy as np

from hpcfiber.analysis.overview import swept_columns, warnings_once
from hpcfiber.analysis.table import Column, Row, Table
from hpcfiber.model.case import Case
from hpcfiber.model.constants import RealArray
from hpcfiber.model.scales import scales_of
from hpcfiber.model.study import Job, study_of
from hpcfiber.solver import estimate
from hpcfiber.store.manifest import Manifest

MOST_EXAMINED = 200  # cases
_MOST_POINTS = 2**20  # a larger case is not launched just to look at it
_TRIAL_SECONDS = 0.3
_SCALES = [
    *(
        Column(name, "m", ".4g")
        for name in ("dispersion_length", "third_order_length", "nonlinear_length", "shock_length")
    ),
    Column("soliton_order", "", ".3g"),
    Column("mean_beta2", "s^2/m", ".4g"),
    Column("map_strength", "", ".3g"),
]


class Cost(NamedTuple):
    seconds: RealArray  # of each case, on one core of this machine; zero for one that repeats another
    memory: int  # of the largest case, in bytes
    file_bytes: float
    has_adaptive_steps: bool


def cost_of(job: Job) -> Cost:
    seconds, methods, memory = np.empty(len(job.cases)), np.empty(len(job.cases), int), 0
    costliest: dict[tuple[str, bool], tuple[int, float, Case]] = {}  # for each method and kind of step

    def cases() -> Iterator[Case]:
        nonlocal memory
        for number, case in enumerate(job.cases):
            seconds[number], memory = estimate.rough_seconds(case), max(memory, estimate.memory_bytes(case))
            key = case.solver.method, not case.solver.steps
            methods[number], most, _ = costliest.get(key, (len(costliest), 0.0, case))
            if seconds[number] > most:
                costliest[key] = methods[number], seconds[number], case
            yield case

    manifest = Manifest(study_of(job), cases())
    for method, _, case in costliest.values():
        seconds[methods == method] *= estimate.speed_factor(case, _TRIAL_SECONDS)
    is_first = np.zeros(len(seconds), bool)
    is_first[np.unique(manifest.index["hash"], return_index=True)[1]] = True
    return Cost(seconds * is_first, memory, manifest.file_bytes, any(is_adaptive for _, is_adaptive in costliest))


def spread(count: int, most: int) -> list[int]:
    """Up to `most` case numbers, with the first and the last, and at no fixed stride that an axis could share."""
    if count <= most:
        return list(range(count))
    golden = np.arange(most - 1) * (math.sqrt(5) - 1) / 2 % 1
    return sorted({*(golden * count).astype(int).tolist(), count - 1})


def case_table(job: Job, cost: Cost, numbers: Iterable[int]) -> Table:
    study, rows = study_of(job), []
    for number in numbers:
        case = job.cases[number]
        shared: Row = {"case": number, **case.params, "level": study.level(number)}
        shared |= {"method": case.solver.method, "points": case.grid.points, "steps": case.solver.steps or None}
        shared |= {"estimated_time": float(cost.seconds[number])}
        for mode in range(case.modes):
            rows.append(shared | {"mode": mode + 1} | {k: float(v) for k, v in scales_of(case, mode)._asdict().items()})
    columns = [Column("case"), *swept_columns(study), *([Column("level")] if study.levels else [])]
    columns += map(Column, ("mode", "method", "points", "steps"))
    return Table([*columns, *_SCALES, Column("estimated_time", "s", ".2g")], rows)


def warnings_of(job: Job) -> list[str]:
    numbers = spread(len(job.cases), MOST_EXAMINED)
    examined = {number: case for number in numbers if (case := job.cases[number]).grid.points <= _MOST_POINTS}
    lines = warnings_once(
        study_of(job), ((number, estimate.foreseen_findings(case)) for number, case in examined.items())
    )
    if len(examined) < len(job.cases):
        lines.append(f"Warnings were looked for in {len(examined):,} of the {len(job.cases):,} cases.")
    return lines
