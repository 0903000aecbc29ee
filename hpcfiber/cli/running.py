"""The commands that use MPI: run, reproduce and doctor."""

from enum import StrEnum
from functools import partial
from pathlib import Path
from typing import Annotated, Any

import typer

from hpcfiber.cli import common
from hpcfiber.cli.common import CASE_FAILED, JobPath, Overrides, Threads, Verify, WriterName, tell
from hpcfiber.cli.session import load, session, sweep
from hpcfiber.errors import InputError
from hpcfiber.sweep import launch
from hpcfiber.sweep.library import find_library, slurm_plugin
from hpcfiber.sweep.options import Options


class ProgressStyle(StrEnum):
    auto = "auto"
    bar = "bar"
    lines = "lines"
    none = "none"


MaxTime = Annotated[
    str | None, typer.Option(metavar="DURATION", help="Save and stop after this long, like 90s, 20min or 01:30:00.")
]
SaveEvery = Annotated[str, typer.Option(metavar="DURATION", help="How often a long case saves a checkpoint.")]
Overwrite = Annotated[bool, typer.Option("--overwrite", help="Discard the results that are there, and start afresh.")]
WriterOption = Annotated[WriterName, typer.Option(help="auto takes mpio if h5py is built for MPI, except on NFS.")]
ProgressOption = Annotated[ProgressStyle, typer.Option(help="auto is a bar on a terminal, and lines in a log.")]


def run(
    job: JobPath,
    output: Annotated[Path, typer.Option("-o", "--output", metavar="OUT.h5", help="The results file.")],
    overrides: Overrides = None,
    max_time: MaxTime = None,
    retry_failed: Annotated[
        bool, typer.Option("--retry-failed", help="Also run the cases that failed before.")
    ] = False,
    extend: Annotated[bool, typer.Option("--extend", help="Take a changed job, and keep the cases it shares.")] = False,
    overwrite: Overwrite = False,
    verify: Verify = False,
    save_every: SaveEvery = "5min",
    writer: WriterOption = WriterName.auto,
    threads: Threads = 1,
    progress: ProgressOption = ProgressStyle.auto,
) -> None:
    """Run a sweep, or what is left of it.

    \b
    Example:
      mpiexec -n 4 hpcfiber run job.toml -o out.h5 --set "fiber.length=20 km"
    """
    with session(max_time) as (world, stop):
        interval = world.on_first(lambda: _check_options(extend and overwrite, save_every))
        options = Options(writer, overwrite, extend, retry_failed, interval, threads, verify)
        code = sweep(world, partial(load, job, overrides or ()), output, options, stop, progress)
    raise typer.Exit(code)


def reproduce(
    output: Annotated[Path, typer.Option("-o", "--output", metavar="DIR", help="The folder for results and figures.")],
    quick: Annotated[bool, typer.Option("--quick", help="Cut the finest levels of the convergence studies.")] = False,
    max_time: MaxTime = None,
    writer: WriterOption = WriterName.auto,
    threads: Threads = 1,
    progress: ProgressOption = ProgressStyle.auto,
) -> None:
    """Reproduce the benchmarks, tables and figures of Deiterding and Poole. It resumes like `run`.

    \b
    Example:
      mpiexec -n 2 hpcfiber reproduce -o paper --quick
    """
    from hpcfiber.analysis.paper import runs

    with session(max_time) as (world, stop):
        if quick and world.rank == 0:
            tell(runs.QUICK_CUTS)
        options = Options(writer, extend=True, threads=threads)
        for name, content in runs.jobs(quick).items():
            if code := sweep(world, partial(load, content), output / f"{name}.h5", options, stop, progress):
                break
        else:
            world.on_first(lambda: _write_paper_pages(output, quick))
    raise typer.Exit(code)


def doctor(
    folder: Annotated[Path, typer.Option(help="Where to try them: the place that results will go.")] = Path(),
    writer: WriterOption = WriterName.auto,
    pmi: Annotated[
        bool, typer.Option("--pmi", help="Only print the value for srun --mpi= that this MPI needs.")
    ] = False,
) -> None:
    """Show the MPI, launcher, HDF5, writer and FFT in use, and try a small run and an --extend of it.

    \b
    Example:
      srun -N 2 --mpi=$(hpcfiber doctor --pmi) hpcfiber doctor --folder results
    """
    if pmi:
        print(slurm_plugin(find_library()))
        return
    from hpcfiber.cli.progress import Silent
    from hpcfiber.solver.backend.cache import machine_folder
    from hpcfiber.sweep.facts import run_facts
    from hpcfiber.sweep.run import pick_writer
    from hpcfiber.sweep.trial import try_folder

    with session(None) as (world, stop):
        started_by, facts = launch.launcher(), run_facts(world, pick_writer(world, writer, folder))
        del facts["started"]
        facts |= {"host": ", ".join(dict.fromkeys(world.hosts)), "cache": machine_folder() or "none is writable"}
        if not world.comm and (library := find_library()):
            facts["mpi"] = library.name
        facts |= {"launcher": started_by.name if started_by else "none", "rank 0 computes": world.allows_threads}
        world.on_first(lambda: _print_aligned(facts))
        found = try_folder(world, load, folder, writer, stop, Silent())
        world.on_first(lambda: _print_aligned({name: finding.text for name, finding in found.items()}))
    raise typer.Exit(CASE_FAILED if any(finding.has_failed for finding in found.values()) else 0)


def _print_aligned(values: dict[str, Any]) -> None:
    print(*(f"{name:16}{value}" for name, value in values.items()), sep="\n", flush=True)


def _check_options(extends_and_overwrites: bool, save_every: str) -> float:
    if extends_and_overwrites:
        raise InputError("--extend keeps the results and --overwrite discards them; give only one.")
    return common.parse_duration(save_every, "--save-every")


def _write_paper_pages(folder: Path, quick: bool) -> None:
    from hpcfiber.analysis.paper.pages import write_pages

    with common.writing(folder / "index.html"):
        print(write_pages(folder, quick), end="", flush=True)
