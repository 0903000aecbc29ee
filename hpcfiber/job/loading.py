"""A job file or dict, through its stages to a Job."""

import os
from collections.abc import Iterable, Iterator, Mapping
from pathlib import Path
from typing import Any

from hpcfiber.errors import JobError
from hpcfiber.job import document, limits, text
from hpcfiber.job.building.cases import Cases
from hpcfiber.job.building.checking import checked_cases
from hpcfiber.job.building.plan import make_plan
from hpcfiber.job.keys import TOP
from hpcfiber.job.problems import BadValue, Problems
from hpcfiber.job.remarks import remarks_on
from hpcfiber.job.statement import Variation, read_statement
from hpcfiber.job.values.kinds import FieldReader, ReadContext
from hpcfiber.model.case import Case
from hpcfiber.model.study import Axis, Job, Study

Source = str | os.PathLike | Mapping[str, Any]


class UncheckedJob:
    """A job whose values are sound, but whose cases are not yet built.

    Building them is most of the cost of a large job, so whoever needs them all takes them from `checked_cases`.
    """

    def __init__(self, source: Source, overrides: Iterable[str], read_field: FieldReader) -> None:
        overrides, problems = tuple(overrides), Problems()
        content, written, path = _read_source(source)
        statement = read_statement(content, overrides, ReadContext(path.parent, read_field), problems)
        plan = make_plan(statement, problems)
        axes = tuple(_described(axis, is_sound=not problems.found) for axis in plan.axes)
        self.study = Study(str(plan.base[TOP].get("name", path.stem)), written, overrides, axes, plan.levels)
        self.cases = Cases(self.study, plan)
        if (count := self.study.case_count) > limits.CASES:
            problems.add(f"sweep: with its levels it has {count:,} cases, over the limit of {limits.CASES:,}.")
        elif problems.found:
            problems.add_raised(lambda: self.cases.of_point(0))  # one point is enough to show what else is missing
        problems.raise_any()
        next(self.checked_cases())  # most faults show here, before the caller has spent time on anything

    def checked_cases(self) -> Iterator[Case]:
        """Every case in order. If any cannot be built, this ends in a JobError with the faults of all."""
        return checked_cases(self.cases, self.study)

    def checked(self) -> Job:
        for _ in self.checked_cases():
            pass
        return Job(self.study, self.cases, self.remarks())

    def remarks(self) -> list[str]:
        try:
            return remarks_on(self.cases, self.study)
        except JobError:
            return []  # `checked_cases` reports it, with its place in the sweep


def _read_source(source: Source) -> tuple[dict[str, Any], str, Path]:
    """The job's content, its text, and the path that gives its folder and its default name."""
    try:
        if isinstance(source, Mapping):
            content = document.plain_content(source)
            return content, document.write_toml(content), Path("job")
        written = text.decode(text.read_bytes(Path(source), limits.JOB_BYTES))
        return document.parse_toml(written), written, Path(source)
    except BadValue as error:
        raise JobError(f"{'The job' if isinstance(source, Mapping) else source}: {error}") from None


def _described(axis: Variation, is_sound: bool) -> Axis:
    """Values that could not be read have no labels."""
    return Axis(
        {str(key): list(map(key.kind.label, values)) if is_sound else values for key, values in axis.items()},
        {str(key): key.kind.unit for key in axis},
    )
