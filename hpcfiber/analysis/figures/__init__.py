"""Figures of one case or of a whole sweep. They need no display, and leave pyplot's state alone."""

from collections.abc import Mapping
from typing import Any

from matplotlib.figure import Figure

from hpcfiber.analysis.figures import fields, studies, sweeps
from hpcfiber.analysis.results import Results, reader_of
from hpcfiber.analysis.selection import Condition, matching_cases
from hpcfiber.errors import ResultsError
from hpcfiber.formatting import describe_values
from hpcfiber.job.problems import suggestion
from hpcfiber.model.result import Result, solution_of
from hpcfiber.store import format as fmt
from hpcfiber.store.reader import Reader

CASE_KINDS = {
    "pulse": fields.pulse,
    "evolution": fields.evolution,
    "trace": fields.trace,
    "spectrogram": fields.spectrogram,
}
KINDS = (*CASE_KINDS, "sweep", "convergence", "cost", "coherence")


def plot(
    source: Result | Results,
    kind: str = "pulse",
    *,
    where: Mapping[str, Any] | None = None,
    axis: str = "wavelength",
    measure: str = "peak_power",
    x: str | None = None,
    y: str | None = None,
) -> Figure:
    """Draw a figure, to be saved with its `savefig`.

    The kinds "pulse", "evolution", "trace" and "spectrogram" show one result, or the first finished case of a file that
    meets `where`. "sweep" (a `measure` over the swept keys `x` and `y`), "convergence", "cost" and "coherence" show a
    file. Spectra are over `axis`: "wavelength" or "frequency".
    """
    if isinstance(source, Results):
        conditions = [Condition(key, "=", value) for key, value in (where or {}).items()]
        return draw(reader_of(source), kind, conditions, axis, measure, x, y)
    _check(kind, axis)
    if kind not in CASE_KINDS or where:
        raise ResultsError(f'The kind "{kind}" or `where` needs a whole results file; pass what open_results returns.')
    return CASE_KINDS[kind](solution_of(source), axis, "")


def draw(
    reader: Reader,
    kind: str,
    conditions: list[Condition],
    axis: str = "wavelength",
    measure: str = "peak_power",
    x: str | None = None,
    y: str | None = None,
) -> Figure:
    _check(kind, axis)
    reader.check_records()
    cases = matching_cases(reader, conditions)
    done = [number for number in cases if reader.status[number] == fmt.DONE]
    if not done:
        raise ResultsError(
            f"{reader.path} has no finished case{' that meets the conditions' * bool(conditions)} to draw."
        )
    if kind == "sweep":
        return sweeps.sweep(reader, cases, measure, x, y)
    if kind == "coherence":
        return studies.coherence(reader, set(cases), axis)
    if kind in ("convergence", "cost"):
        return studies.convergence(reader, set(cases), over_time=kind == "cost")
    solution = reader.solution(done[0])
    title = f"{reader.study.name}, case {done[0]}\n{describe_values(solution.case.params, reader.study.units)}".strip()
    return CASE_KINDS[kind](solution, axis, title)


def _check(kind: str, axis: str) -> None:
    if kind not in KINDS:
        raise ResultsError(f'There is no figure of kind "{kind}"; {suggestion(kind, KINDS)}')
    if axis not in ("wavelength", "frequency"):
        raise ResultsError(f'The axis of a spectrum is "wavelength" or "frequency", not "{axis}".')
