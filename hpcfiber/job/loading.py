"""A job file or dict, to a Job whose every case is known to be valid."""

import math
import os
from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import Any

import numpy as np

from hpcfiber.errors import JobError
from hpcfiber.job import axes, document, keys, limits, text
from hpcfiber.job.axes import Variation
from hpcfiber.job.cases import Cases
from hpcfiber.job.keys import REFERENCE, TOP, Address, Table
from hpcfiber.job.problems import BadValue, Problems, shown
from hpcfiber.job.settings import INVALID, Settings, read_value
from hpcfiber.job.values import FieldReader, Surroundings, spelling
from hpcfiber.model.formatting import describe_values
from hpcfiber.model.study import Axis, Job, Study


def load(source: str | os.PathLike | Mapping[str, Any], overrides: Iterable[str], read_field: FieldReader) -> Job:
    content, written, path = _read_source(source)
    surroundings, problems, overrides = Surroundings(path.parent, read_field), Problems(), tuple(overrides)
    sweeps = [content.pop(name) for name in list(content) if spelling(name) == "sweep"]
    if len(sweeps) > 1:
        problems.add("sweep: it is spelt in more than one way, which loses the order of the axes; use one spelling.")
    base = Settings.read(content, surroundings, problems)
    pinned = _apply_overrides(base, overrides, surroundings, problems)
    variations = axes.read_axes(sweeps[0] if sweeps else [], pinned, surroundings, problems)
    variations = _with_effect(variations, base, problems)

    name = base[TOP].get("name", path.stem)
    described = (
        Axis({"": next(iter(each.values()))}, {}) if problems.found else axes.described(each) for each in variations
    )
    study = Study(str(name), written, overrides, tuple(described), _levels(base, problems))
    if study.case_count > limits.CASES:
        problems.add(f"sweep: with its levels it has {study.case_count:,} cases, over the limit of {limits.CASES:,}.")
        problems.raise_any()
    varied = frozenset(address.name for each in (pinned, *variations) for address in each)
    cases = Cases(study, base, variations, varied)
    _check_every_point(cases, study, problems)
    _check_axes_matter(cases, study)
    return Job(study, cases)


def _read_source(source: str | os.PathLike | Mapping[str, Any]) -> tuple[dict[str, Any], str, Path]:
    """The job's content, its text, and the path that gives its folder and its default name."""
    try:
        if isinstance(source, Mapping):
            content = document.plain_content(source)
            return content, document.write_toml(content), Path("job")
        written = text.decode(text.read_bytes(Path(source), limits.JOB_BYTES))
        return document.parse_toml(written), written, Path(source)
    except BadValue as error:
        raise JobError(f"{'The job' if isinstance(source, Mapping) else source}: {error}") from None


def _apply_overrides(
    base: Settings, overrides: tuple[str, ...], surroundings: Surroundings, problems: Problems
) -> list[Address]:
    pinned = []
    for override in overrides:
        with problems.of(f"--set {shown(override)}"):
            key, raw = document.parse_override(override)
            path = keys.split_path(key)
            if (address := keys.address_of(path)) is None:
                raise BadValue(keys.unknown_key(path))
            axes.check_inherited(address, base)
            base.set(address, read_value(address, raw, surroundings, problems))
            pinned.append(address)
    return pinned


def _with_effect(variations: list[Variation], base: Settings, problems: Problems) -> list[Variation]:
    """The axes without the keys that cannot be applied; those are reported, as are keys that change nothing."""
    settings, kept = base.copy(), []
    for variation in variations:
        usable = {}
        for address, values in variation.items():
            with problems.of(f"sweep of {address}"):
                settings.set(address, next(filter(None, values), values[0]))
                usable[address] = values
        kept += [usable] if usable else []
    for address in (address for variation in kept for address in variation):
        with problems.of(f"sweep of {address}"):
            axes.check_effect(address, settings)
    return kept


def _levels(base: Settings, problems: Problems) -> int:
    levels = base["convergence"].get("levels")
    if levels is None and (Table("convergence") in base.tables or Table(REFERENCE) in base.tables):
        problems.add("convergence.levels is missing; add it, such as levels = 4.")
    return 0 if levels is None or levels is INVALID else levels


def _check_every_point(cases: Cases, study: Study, problems: Problems) -> None:
    # With bad values already found, one point is enough to add what is missing.
    points = 1 if problems.found else math.prod(study.shape)
    failures: dict[str, list[int]] = {}
    for point in range(points):
        try:
            cases.of_point(point)
        except JobError as error:
            for sentence in error.problems:
                failures.setdefault(sentence, []).append(point)
            if len(failures) >= 20 or sum(map(len, failures.values())) >= 1000:
                points = point + 1
                break
    for sentence, failed in failures.items():
        where = describe_values(study.swept_values(failed[0] * study.cases_per_point), study.units)
        problems.add(f"{sentence} This is at {where}." if len(failed) < points else sentence)
    problems.raise_any()


def _check_axes_matter(cases: Cases, study: Study) -> None:
    """Refuse an axis whose values differ but whose cases do not: a flat line would pass for a finding."""
    points = np.arange(math.prod(study.shape)).reshape(study.shape)
    for number, axis in enumerate(study.axes):
        if all(value == values[0] for values in axis.values.values() for value in values):
            continue
        lines = np.moveaxis(points, number, -1).reshape(-1, len(axis))
        if not any(
            cases.of_point(point) != cases.of_point(line[0])
            for line in map(np.ndarray.tolist, lines)
            for point in line[1:]
        ):
            raise JobError(
                f"sweep of {', '.join(axis.values)}: every value gives the same case, since the job's other "
                "settings leave it no effect; change those, or remove this axis."
            )
