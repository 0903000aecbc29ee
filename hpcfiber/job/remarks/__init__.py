"""What a user should know of how the job was read. Unlike a run's warnings, these need more than the case itself."""

from collections.abc import Iterator

from hpcfiber.errors import one_line
from hpcfiber.formatting import quantity
from hpcfiber.job.building.cases import Cases
from hpcfiber.job.building.pulses import loaded_pulse
from hpcfiber.job.building.settings import Settings, Values, of_mode, overlay
from hpcfiber.job.data.fibers.tables import Tabulated
from hpcfiber.job.keys import FIBER, PULSE
from hpcfiber.job.remarks.repeats import unmeant_repeat
from hpcfiber.job.remarks.tables import remarks_on_tables
from hpcfiber.model.case import Case
from hpcfiber.model.constants import LIGHT_SPEED
from hpcfiber.model.fiber.parts import Medium
from hpcfiber.model.measures import Measurement
from hpcfiber.model.results.finding import Finding, Severity, describe_finding
from hpcfiber.model.study import Study
from hpcfiber.solver.diagnosis.measured_dispersion import too_uncertain

_MOST_PER_AXIS = 200


def remarks_on(cases: Cases, study: Study) -> list[str]:
    """One sentence each, beginning with "Warning" or "Note". Each axis is followed from the first case."""
    found: dict[tuple[str, str, str], Finding] = {}
    numbers, stride, first = {0}, study.cases_per_point, cases[0]
    followed = ("file", "wavelength", "periodic", *["length"] * bool(first.fiber.elements))
    for axis in reversed(study.axes):
        if any(key.endswith(followed) or "_table" in key for key in axis.values):
            numbers |= {stride * place for place in range(len(axis) - 1, 0, -(len(axis) // _MOST_PER_AXIS + 1))}
        stride *= len(axis)
    for number in sorted(numbers):
        for source, finding in _of_case(cases[number], cases.settings_of(number)):
            found.setdefault((source, finding.kind, finding.severity), finding)
    for measure in study.measures:
        if missed := _off_the_grid(measure, first):
            found[f"the measure {measure.name}", "", ""] = missed
    if _tunes_fixed_betas(cases, study):
        found["the sweep", "", ""] = Finding(
            "Tuning",
            "the wavelength is swept, but the dispersion is the same at each, as if each had a fiber of its own",
            remedy="set fiber.reference_wavelength to where the dispersion was taken",
        )
    return [
        f"{'Note' if each.severity == Severity.note else 'Warning'} on {one_line(source)}. {describe_finding(each)}"
        for (source, _, _), each in found.items()
    ]


def _off_the_grid(measure: Measurement, case: Case) -> Finding | None:
    """A grid that the solver chooses holds all the light, so there is rightly none beyond it."""
    if case.is_automatic:
        return None
    reach, carriers = 0.5 / case.grid.dt, [LIGHT_SPEED / wavelength for wavelength in case.fiber.wavelengths]
    if (band := measure.band) and not any(band[0] < each + reach and band[1] > each - reach for each in carriers):
        return Finding("Band", "it lies outside the grid of the first case", remedy="check it, or raise grid.points")
    if isinstance(gate := measure.gate, tuple) and max(gate[0], -gate[1]) > case.grid.window / 2:
        return Finding("Gate", "it lies outside the window of the first case", remedy="check it, or widen grid.window")
    return None


def media_with_values(case: Case, settings: Settings) -> Iterator[tuple[Medium, Values]]:
    for segment, own in zip(case.fiber.segments, settings.fibers() or [{}], strict=True):
        for mode, medium in enumerate(segment.media):
            yield medium, overlay(of_mode(settings[FIBER], mode), of_mode(own, mode))


def _of_case(case: Case, settings: Settings) -> Iterator[tuple[str, Finding]]:
    if repeat := unmeant_repeat(case.fiber, settings):
        yield "the fiber", repeat
    for values in settings.numbered(PULSE):
        if "file" in values:
            yield from ((values["file"].path, finding) for finding in loaded_pulse(values).remarks)
            if "periodic" not in values and values["file"].fills(case.grid.window):
                observation = "its light fills the window and joins at the ends, so it is taken to be periodic"
                remedy = "set periodic to true or false to say so"
                yield values["file"].path, Finding("Periodic", observation, remedy=remedy, severity=Severity.note)
    yield from remarks_on_tables(case, settings, media_with_values(case, settings))
    for medium, values in media_with_values(case, settings):
        for table in values.values():
            if isinstance(table, Tabulated):
                yield from ((table.path, finding) for finding in _of_table(table, medium, values))


def _of_table(table: Tabulated, medium: Medium, values: Values) -> Iterator[Finding]:
    yield from table.remarks
    place = quantity(medium.wavelength, "m")
    if table.absorption:
        loss = quantity(float(table.absorption.interpolate(medium.carrier)), "1/m", 3)
        has_loss = values.keys() & {"loss", "loss_table"}
        yield Finding(
            "Complex index",
            f"only the real part is used, and not the loss of {loss} at {place} that the imaginary part stands for",
            remedy="the job's own loss applies" if has_loss else "give loss or loss_table to include it",
            severity=Severity.note,
        )
    if not (assessment := table.assessment):
        return
    uncertainty = float(assessment.uncertainty.interpolate(medium.carrier))
    beta2 = medium.dispersion.tabulated_series(medium.wavelength, 3)[2]
    scatter = f"{assessment.scatter:.1e}" if table.quantity == "n_eff" else quantity(assessment.scatter, "s^2/m", 2)
    if assessment.smoothed:
        yield Finding(
            "Smoothing",
            f"its values are rounded or noisy by about {scatter}, and were smoothed by no more than that, which gives "
            f"β₂ = {quantity(beta2, 's^2/m')} ± {quantity(uncertainty, 's^2/m', 2)} at {place}",
            remedy='set smoothing = "none" next to path to pass through every sample',
            severity=Severity.note,
        )
    elif finding := too_uncertain(medium, uncertainty):  # a smoothed table's is stored with each case
        yield finding


def _tunes_fixed_betas(cases: Cases, study: Study) -> bool:
    stride, first = study.cases_per_point, cases[0]
    for axis in reversed(study.axes):
        if any(key.startswith(PULSE) and key.endswith(".wavelength") for key in axis.values):
            for place in {len(axis) // 2, len(axis) - 1}:
                for old, new in zip(first.fiber.media, cases[stride * place].fiber.media, strict=False):
                    given = old.dispersion
                    is_fixed = not given.reference and (any(given.betas) or given.parameter or given.slope)
                    if is_fixed and old.wavelength != new.wavelength and given == new.dispersion:
                        return True
        stride *= len(axis)
    return False
