"""One page that shows a results file. Its number of figures does not grow with the sweep."""

import numpy as np

from hpcfiber.analysis import coherence, convergence, figures, overview
from hpcfiber.analysis.page import Page
from hpcfiber.analysis.selection import Condition
from hpcfiber.analysis.table import Column, Table
from hpcfiber.errors import ResultsError
from hpcfiber.store import format as fmt
from hpcfiber.store.reader import Reader

_SWEEP_MEASURES = {"peak_power": "Peak power", "rms_width": "RMS width", "spectral_width": "Spectral width"}
_CASE_CAPTIONS = {
    "pulse": "Power and spectrum, in and out.",
    "trace": "Peak power and energy along the fiber.",
    "evolution": "Power and spectrum along the fiber.",
    "spectrogram": "Spectrogram of the output.",
}


def report(reader: Reader, cases: list[int]) -> str:
    """`cases` get figures of their own; by default the first and the last that are done."""
    page, study = Page(reader.study.name), reader.study

    def add_figure(kind: str, caption: str, *conditions: Condition, measure: str = "peak_power") -> None:
        try:
            page.figure(figures.draw(reader, kind, list(conditions), measure=measure), caption)
        except ResultsError as error:
            page.notices([f"{caption} Not drawn: {error}"], "warning")

    page.heading("Status")
    page.table(overview.status_table(reader))
    for line in overview.accuracy_line(reader):
        page.paragraph(line)
    page.notices(overview.failures(reader), "failure")
    page.notices(overview.file_warnings(reader), "warning")
    if study.axes:
        page.heading("Sweep")
        for measure, name in _SWEEP_MEASURES.items():
            add_figure("sweep", f"{name} at the output.", measure=measure)
    if convergence.has_series(reader):
        page.heading("Convergence")
        add_figure("convergence", "The largest error in power against the reference.")
        add_figure("cost", "The same error over the run time.")
        page.table(convergence.convergence_table(reader))
    if coherence.has_ensembles(reader):
        page.heading("Coherence")
        add_figure("coherence", "Mean spectrum and first-order coherence over the seeds.")
        page.table(coherence.coherence_table(reader, by_bin=False))
    page.heading("Cases")
    page.table(overview.abridged(overview.case_table(reader)))
    done = np.flatnonzero(reader.status == fmt.DONE).tolist()
    for number in cases or dict.fromkeys(done[:1] + done[-1:]):
        page.heading(f"Case {number}")
        page.notices(reader.outcome(number).warnings, "warning")
        for kind, caption in _CASE_CAPTIONS.items():
            if kind != "evolution" or reader.case(number).snapshots > 2:
                add_figure(kind, caption, Condition("case", "=", number))
    page.heading("Job")
    page.verbatim(study.text + "".join(f"\n# --set {override}" for override in study.overrides))
    page.heading("Runs")
    runs = reader.rows.runs()
    page.table(Table([Column(key) for key in {key: None for run in runs for key in run}], runs))
    return page.html()
