"""Figures of one case or of a whole sweep. They need no display, and leave pyplot's state alone."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from matplotlib.figure import Figure

from hpcfiber.analysis.cases.selection import Condition, Where, conditions_of, matching_cases
from hpcfiber.analysis.figures import (
    cavities,
    ensembles,
    fields,
    modes,
    polarisation,
    samples,
    spectra,
    studies,
    style,
    sweeps,
    traces,
)
from hpcfiber.analysis.figures.smoothing import smoothed
from hpcfiber.analysis.figures.view import View
from hpcfiber.analysis.results import Results, reader_of
from hpcfiber.errors import ResultsError
from hpcfiber.formatting import describe_values
from hpcfiber.isolation import isolated
from hpcfiber.job.problems import suggestion
from hpcfiber.model.results.solution import Solution
from hpcfiber.public.result import Result, solution_of
from hpcfiber.store import format as fmt
from hpcfiber.store.reader import Reader

CASE_KINDS = {
    "pulse": fields.pulse,
    "evolution": fields.evolution,
    "trace": traces.trace,
    "spectrogram": fields.spectrogram,
    "build-up": cavities.build_up,
    "polarisation": polarisation.polarisation,
    "modes": modes.shares,
    "beam": modes.beam,
}
KINDS = (*CASE_KINDS, "sweep", "convergence", "cost", "coherence", "spectra", "histogram", "statistics")
_OVER_TIME = "pulse", "evolution", "spectrogram", "build-up", "polarisation"
_WITH_SPECTRA = *_OVER_TIME[:-1], "spectra", "coherence"


@isolated
def plot(
    source: Result | Results,
    kind: str = "pulse",
    *,
    where: Where = None,
    axis: str = "wavelength",
    measure: str = "peak_power",
    x: str | None = None,
    y: str | None = None,
    time: Sequence[Any] | None = None,
    wavelength: Sequence[Any] | None = None,
    db: Sequence[Any] | None = None,
) -> Figure:
    """Draw a figure, to be saved with its `savefig`.

    The kinds "pulse", "evolution", "trace", "spectrogram", "build-up", "polarisation", "modes" and "beam" show one
    result, or the first finished case of a file that meets `where`. "sweep" (a `measure` over the swept keys `x` and
    `y`), "spectra", "histogram", "statistics", "convergence", "cost" and "coherence" show a file. Spectra are over
    `axis`: "wavelength" or "frequency".
    `time`, `wavelength` and `db` are the two ends of a range to show.
    """
    view = View.asked(axis, time, wavelength, db)
    if isinstance(source, Results):
        with style.defaults():
            return draw(reader_of(source), kind, conditions_of(where), view, measure, x, y)
    _check(kind, view)
    if kind not in CASE_KINDS or where:
        raise ResultsError(f'The kind "{kind}" or `where` needs a whole results file; pass what open_results returns.')
    with style.defaults():
        return _of_a_case(solution_of(source), kind, view, "")


def draw(
    reader: Reader,
    kind: str,
    conditions: list[Condition],
    view: View = fields.WHOLE,
    measure: str = "peak_power",
    x: str | None = None,
    y: str | None = None,
) -> Figure:
    _check(kind, view)
    reader.check_records()
    cases = matching_cases(reader, conditions)
    done = np.array(cases, int)[reader.status[cases] == fmt.DONE][:1].tolist()
    if not done:
        raise ResultsError(
            f"{reader.path} has no finished case{' that meets the conditions' * bool(conditions)} to draw."
        )
    if kind in CASE_KINDS:
        solution = reader.solution(done[0])
        title = f"{reader.study.name}, case {done[0]}\n{describe_values(solution.case.params, reader.study.units)}"
        return _of_a_case(solution, kind, view, title.strip())
    return style.tidied(_of_a_file(reader, kind, cases, view, measure, x, y))


def _of_a_case(solution: Solution, kind: str, view: View, title: str) -> Figure:
    return style.tidied(CASE_KINDS[kind](smoothed(solution) if kind in _OVER_TIME else solution, view, title))


def _of_a_file(
    reader: Reader, kind: str, cases: list[int], view: View, measure: str, x: str | None, y: str | None
) -> Figure:
    if kind == "sweep":
        keys = samples.scattered_keys(reader.study, x, y)
        return (
            samples.scatter(reader, cases, measure, keys, bool(x and y))
            if keys
            else sweeps.sweep(reader, cases, measure, x, y)
        )
    if kind == "spectra":
        if x and y:
            raise ResultsError("Spectra are drawn over one swept key; give x or y, and choose the others with where.")
        return spectra.spectra(reader, cases, view, x or y)
    if kind == "histogram":
        return ensembles.histogram(reader, cases, measure)
    if kind == "statistics":
        return ensembles.statistics(reader, cases, measure, x, y)
    if kind == "coherence":
        return studies.coherence(reader, set(cases), view)
    return studies.convergence(reader, set(cases), over_time=kind == "cost")


def _check(kind: str, view: View) -> None:
    if kind not in KINDS:
        raise ResultsError(f'There is no figure of kind "{kind}"; {suggestion(kind, KINDS)}')
    if view.time and kind not in _OVER_TIME:
        raise ResultsError(f'The kind "{kind}" has no axis of time; a range of it goes with {", ".join(_OVER_TIME)}.')
    if (view.band or view.db) and kind not in _WITH_SPECTRA:
        raise ResultsError(f'The kind "{kind}" has no spectrum; such ranges go with {", ".join(_WITH_SPECTRA)}.')
