"""The settings of one point of the sweep, to its cases."""

import math
from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from typing import TypeVar, overload

from hpcfiber.errors import JobError
from hpcfiber.job import limits, pulses
from hpcfiber.job.axes import Variation
from hpcfiber.job.fibers import build_fiber
from hpcfiber.job.keys import FIBER, PULSE, REFERENCE, SEGMENT, TOP
from hpcfiber.job.settings import INVALID, Settings, Values, overlay
from hpcfiber.model.case import Case, Solver
from hpcfiber.model.fiber import Fiber
from hpcfiber.model.grid import Grid
from hpcfiber.model.methods import default_method, obstacle
from hpcfiber.model.study import Study

_TOLERANCE_PER_LEVEL = 10

Part = TypeVar("Part")


class Cases(Sequence[Case]):
    """Each case is built when asked for, so a sweep of millions takes no room."""

    def __init__(self, study: Study, base: Settings, variations: list[Variation], varied: frozenset[str]) -> None:
        self._study, self._base, self._variations, self._varied = study, base, variations, varied

    def __len__(self) -> int:
        return self._study.case_count

    @overload
    def __getitem__(self, index: int) -> Case: ...
    @overload
    def __getitem__(self, index: slice) -> list[Case]: ...
    def __getitem__(self, index: int | slice) -> Case | list[Case]:
        chosen = range(len(self))[index]
        if isinstance(chosen, range):
            return [self[each] for each in chosen]
        return self.of_point(chosen // self._study.cases_per_point)[chosen % self._study.cases_per_point]

    def __iter__(self) -> Iterator[Case]:
        for point in range(math.prod(self._study.shape)):
            yield from self.of_point(point)

    def of_point(self, point: int) -> list[Case]:
        index = point * self._study.cases_per_point
        settings = settings_at(self._base, self._variations, self._study.positions(index))
        case = build_case(settings, self._varied)
        if case is None:
            return []  # only while a job with bad values is being checked
        cases = _ladder(case, settings) if self._study.levels else [case]
        for each in cases:
            each.params.update(self._study.params(index, each))
        return cases


def settings_at(base: Settings, variations: list[Variation], positions: list[int]) -> Settings:
    settings = base.copy()
    for variation, position in zip(variations, positions, strict=True):
        for address, values in variation.items():
            settings.set(address, values[position])
    return settings


def build_case(settings: Settings, varied: frozenset[str]) -> Case | None:
    """The case; or None if it rests on values already reported as bad.

    Each part is built if what it needs is sound, so that as many faults as can be found are raised together.
    """
    pulse_tables, segments = settings.numbered(PULSE), settings.numbered(SEGMENT)
    faults = _missing_keys(settings, pulse_tables, segments)

    def attempt(build: Callable[..., Part], *arguments: object) -> Part | None:
        try:
            return build(*arguments)
        except JobError as error:
            faults.extend(error.problems)
            return None

    fiber = attempt(_fiber, settings[FIBER], segments, pulse_tables, varied)
    grid = Grid(**settings["grid"]) if len(settings["grid"]) == 2 and _is_valid(settings["grid"]) else None
    launched = []
    for mode, values in enumerate(pulse_tables):
        faults += (own_faults := pulses.key_faults(mode + 1, values, varied))
        is_ready = fiber and grid and not own_faults and _is_valid(values)
        launched.append(attempt(pulses.build_pulse, mode, values, fiber, grid) if is_ready else None)
    solver = attempt(_solver, settings["solver"], fiber, "solver") if fiber and _is_valid(settings["solver"]) else None
    if faults:
        raise JobError(*faults)
    if not (fiber and grid and solver and all(map(_is_valid, settings.tables.values()))):
        return None
    made = tuple(filter(None, launched))
    return Case(made, fiber, grid, solver, **settings["output"], seed=settings[TOP].get("seed", 0))


def _is_valid(values: Values) -> bool:
    return INVALID not in values.values()


def _fiber(common: Values, segments: list[Values], pulse_tables: list[Values], varied: frozenset[str]) -> Fiber | None:
    wavelengths = tuple(map(pulses.wavelength_of, pulse_tables))
    has_modes = 1 <= len(wavelengths) <= 2 and all(isinstance(each, float) for each in wavelengths)
    has_lengths = all("length" in values for values in segments or [common])
    if not (has_modes and has_lengths and all(map(_is_valid, (common, *segments)))):
        return None
    return build_fiber(tuple(common.items()), tuple(tuple(own.items()) for own in segments), wavelengths, varied)


def _missing_keys(settings: Settings, pulse_tables: list[Values], segments: list[Values]) -> list[str]:
    needs = [("grid.window", settings["grid"], '"60 ps"'), ("grid.points", settings["grid"], "4096")]
    needs += [(f"{SEGMENT}.{number}.length", values, '"2 km"') for number, values in enumerate(segments, 1)]
    needs += [] if segments else [("fiber.length", settings[FIBER], '"1 km"')]
    faults = [
        f"{key} is missing; add it, such as {name} = {example}."
        for key, values, example in needs
        if (name := key.rpartition(".")[2]) not in values
    ]
    if not settings["solver"].keys() & {"steps", "step", "tolerance"}:
        faults.append('solver.steps is missing; give steps = 1000, step = "40 m" or tolerance = 1e-6 under [solver].')
    if not 1 <= len(pulse_tables) <= 2:
        faults.append(f"pulse: the job has {len(pulse_tables)} [[pulse]] tables; give one for each mode, one or two.")
    return faults


def _solver(values: Values, fiber: Fiber, table: str) -> Solver:
    method = values.get("method") or default_method(fiber)
    if unrepresented := obstacle(method, fiber):
        raise JobError(f'{table}.method: "{method}" cannot represent {unrepresented}; use "{default_method(fiber)}".')
    steps = (
        max(math.ceil(fiber.length / values["step"] * (1 - 1e-12)), 1) if "step" in values else values.get("steps", 0)
    )
    if steps > limits.STEPS:
        raise JobError(f"{table}.step: it makes {steps:.3g} steps, and the limit is {limits.STEPS:,}; check its unit.")
    # Options that the method does not read stay at their defaults, so that equal cases are seen to be equal.
    is_coupled = len(fiber.segments[0].media) == 2 and method in ("upwind", "muscl")
    options = {
        name: values[name]
        for name, is_read in (("limiter", method == "muscl"), ("coupling", is_coupled))
        if is_read and name in values
    }
    return Solver(method, steps, values.get("tolerance", 0.0), **options)


def _ladder(case: Case, settings: Settings) -> list[Case]:
    """The levels of a convergence study, and then its reference."""
    levels, refine = settings["convergence"]["levels"], settings["convergence"].get("refine", "both")

    def resolution(level: int) -> Values:
        time_level, step_level = level * (refine != "step"), level * (refine != "time")
        steps, tolerance = case.solver.steps, case.solver.tolerance / _TOLERANCE_PER_LEVEL**step_level
        return {"points": case.grid.points << time_level} | (
            {"steps": steps << step_level} if steps else {"tolerance": tolerance}
        )

    ladder = []
    for level in range(levels + 1):
        values = overlay(settings["solver"], resolution(level))
        values = overlay(values, settings[REFERENCE]) if level == levels else values
        solver, points = _solver(values, case.fiber, REFERENCE), values["points"]
        if points > limits.POINTS or solver.steps > limits.STEPS or 0 < solver.tolerance < 0.99e-14:
            raise JobError(
                f"convergence.levels: level {level} would pass a limit ({limits.POINTS:,} points, {limits.STEPS:,} "
                "steps, a tolerance of 1e-14); take fewer levels, or name a reference."
            )
        ladder.append(replace(case, grid=Grid(case.grid.window, points), solver=solver, params={}))
    _check_reference(*ladder[-2:])
    return ladder


def _check_reference(finest: Case, reference: Case) -> None:
    ours, theirs = finest.solver, reference.solver
    is_same_scheme = replace(ours, steps=0, tolerance=0.0) == replace(theirs, steps=0, tolerance=0.0)
    has_longer_steps = 0 < theirs.steps < ours.steps or 0 < ours.tolerance < theirs.tolerance
    if reference.grid.points < finest.grid.points or (is_same_scheme and has_longer_steps) or reference == finest:
        stepping = f"{ours.steps} steps" if ours.steps else f"a tolerance of {ours.tolerance:g}"
        raise JobError(
            f"{REFERENCE}: it must be finer than the last level, which has {finest.grid.points} points and {stepping}; "
            "refine it, or take fewer levels."
        )
