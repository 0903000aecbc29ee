"""What a notebook shows of a job, a result and a results file."""

from collections.abc import Iterable
from html import escape

from hpcfiber.formatting import counted, describe_sweep
from hpcfiber.model.study import Study


def html_facts(title: str, facts: dict[str, str], remarks: Iterable[str] = ()) -> str:
    """A title, what needs attention, and a table of names and values."""
    left = 'style="text-align:left"'
    rows = "".join(f"<tr><th {left}>{escape(k)}</th><td {left}>{escape(v)}</td></tr>" for k, v in facts.items())
    notes = "".join(f"<p>{escape(remark)}</p>" for remark in remarks)
    return f"<p><b>{escape(title)}</b></p>{notes}<table>{rows}</table>"


def study_facts(study: Study) -> dict[str, str]:
    """Its axes, its convergence study and its own measures."""
    facts = {
        key: f"axis {number}: {describe_sweep(list(values), axis.units[key])}" + f" ({axis.sample})" * bool(axis.sample)
        for number, axis in enumerate(study.axes, 1)
        for key, values in axis.values.items()
    }
    facts |= {"convergence": f"{counted(study.levels, 'level')} and a reference"} if study.levels else {}
    return facts | {each.name: f"a measure of {each.of}" for each in study.measures if each.is_the_jobs_own}
