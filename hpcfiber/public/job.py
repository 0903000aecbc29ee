"""A checked job, as users get it. Its names are fixed."""

from collections.abc import Sequence
from html import escape

from hpcfiber.formatting import counted
from hpcfiber.isolation import IsolatedSequence
from hpcfiber.model.case import Case
from hpcfiber.model.study import JobSource
from hpcfiber.public.display import html_facts, study_facts


class Job:
    """A checked job. `cases` is a sequence that builds each case when it is asked for.

    `remarks` say how its data files were read.
    """

    def __init__(self, source: JobSource) -> None:
        self._source = source
        self.name = source.study.name
        self.cases: Sequence[Case] = IsolatedSequence(source.cases)
        self.remarks = source.remarks()

    def __repr__(self) -> str:
        return f"<Job {self.name!r} with {len(self.cases)} cases>"

    def _repr_html_(self) -> str:
        study, case = self._source.study, self.cases[0]
        solver = f"accuracy {case.solver.accuracy:g}" if case.is_automatic else f"{case.solver.method}, hand-set"
        facts = {"first case": f"{counted(case.modes, 'mode')}, {solver}, {counted(case.snapshots, 'snapshot')}"}
        summary = html_facts(
            f"Job {self.name}: {counted(len(self.cases), 'case')}", facts | study_facts(study), self.remarks
        )
        return f"{summary}<details><summary>as written</summary><pre>{escape(study.text)}</pre></details>"


def source_of(job: Job) -> JobSource:
    """For a job that a user hands back to the package."""
    return job._source
