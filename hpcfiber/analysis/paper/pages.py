"""What `reproduce` writes beside its results files: figures, a page, and the page's tables as Markdown."""

from pathlib import Path

from hpcfiber.analysis.output.page import Page
from hpcfiber.analysis.paper import claims, runs
from hpcfiber.analysis.paper.drawings import drawings
from hpcfiber.analysis.paper.evidence import Evidence

_TITLE = "Deiterding and Poole, arXiv:1504.01331, reproduced"
_PREFACE = (
    "All runs follow the paper's equations, on its grids; N is half the number of points. Its prose reports the "
    "opposite directions in time, so each such run stands beside a mirrored one, with the signs of β₃ and δ reversed. "
    "Positive times are late."
)


def write_pages(folder: Path, quick: bool) -> str:
    """Return the tables as plain text."""
    page, notes = Page(_TITLE), [_PREFACE, *[runs.QUICK_CUTS] * quick]
    for note in notes:
        page.paragraph(note)
    with Evidence(folder, quick) as evidence:
        groups = {"Claims": claims.claim_tables(evidence), "Convergence": claims.error_tables(evidence)}
        for heading, tables in groups.items():
            page.heading(heading)
            for title, table in tables.items():
                page.table(table, title)
        page.heading("Figures")
        for name, caption, figure in drawings(evidence):
            figure.savefig(folder / f"{name}.png")
            page.figure(figure, f"{name}.png. {caption}")
    titled = [item for tables in groups.values() for item in tables.items()]
    markdown = [
        f"# {_TITLE}",
        *notes,
        *(f"## {title}\n\n{table.render('markdown').strip()}" for title, table in titled),
    ]
    (folder / "tables.md").write_text("\n\n".join(markdown) + "\n", "utf-8")
    (folder / "index.html").write_text(page.html(), "utf-8")
    return "\n".join(f"{title}\n{table.render('text')}" for title, table in titled)
