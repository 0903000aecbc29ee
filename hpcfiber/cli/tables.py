"""The commands that print a table from a results file. They also work while it is being written."""

from typing import Annotated

import typer

from hpcfiber.cli.common import Format, FormatOption, ResultsPath, Verify, Where, open_checked, tell

Sort = Annotated[
    list[str] | None,
    typer.Option(metavar="COLUMN", help="Sort by this column; downwards with a leading minus. May be repeated."),
]


def status(results: ResultsPath, format: FormatOption = Format.text, verify: Verify = False) -> None:
    """Count the done, failed and pending cases, and say why any failed.

    \b
    Example:
      hpcfiber status out.h5
    """
    from hpcfiber.analysis import overview

    with open_checked(results, verify) as reader:
        print(overview.status_table(reader).render(format), end="", flush=True)
        tell(*overview.failures(reader), *overview.file_warnings(reader), *overview.accuracy_line(reader))


def table(results: ResultsPath, format: FormatOption = Format.text, where: Where = None, sort: Sort = None) -> None:
    """Print one row for each case and mode: swept values, measures and warnings.

    \b
    Example:
      hpcfiber table out.h5 --where "fwhm<200 fs" --sort -peak_power --format csv
    """
    from hpcfiber.analysis import overview
    from hpcfiber.analysis.selection import narrowed

    with open_checked(results) as reader:
        chosen = narrowed(overview.case_table(reader), where or (), sort or ())
    is_for_programs = format in (Format.csv, Format.json)
    print((chosen if is_for_programs else overview.abridged(chosen)).render(format), end="", flush=True)
    tell(*overview.warnings_once(reader.study, {row["case"]: row["findings"] for row in chosen.rows}.items()))
    if not chosen.rows:
        tell("No row meets the conditions.")


def converge(results: ResultsPath, format: FormatOption = Format.text, where: Where = None, sort: Sort = None) -> None:
    """Print E∞ and other errors against the reference, and the orders of convergence.

    \b
    Example:
      hpcfiber converge out.h5 --where mode=1 --format markdown
    """
    from hpcfiber.analysis import convergence
    from hpcfiber.analysis.selection import narrowed
    from hpcfiber.store.reader import Reader

    with Reader(results) as reader:
        chosen = narrowed(convergence.convergence_table(reader), where or (), sort or ())
        print(
            convergence.as_text(reader, chosen) if format == Format.text else chosen.render(format), end="", flush=True
        )
        tell(*convergence.remarks(reader, chosen))


def coherence(
    results: ResultsPath,
    format: FormatOption = Format.text,
    where: Where = None,
    bins: Annotated[bool, typer.Option("--bins", help="A row for every frequency, in place of the mean.")] = False,
) -> None:
    """Print the first-order coherence |g₁₂| of the output over the swept seeds.

    \b
    Example:
      hpcfiber coherence out.h5 --bins --where "wavelength<900 nm" --format csv
    """
    from hpcfiber.analysis.coherence import coherence_table
    from hpcfiber.analysis.selection import narrowed

    with open_checked(results) as reader:
        chosen = narrowed(coherence_table(reader, bins), where or ())
    print(chosen.render(format), end="", flush=True)
    if any(row["missing"] for row in chosen.rows):
        tell("Warning: some seeds are not done, and are left out; see the column `missing`.")
    if not all(row["has_noise"] for row in chosen.rows):
        tell("Warning: without noise all seeds are alike; set pulse.shot_noise = true, or an amplifier's noise_figure.")
