"""The commands that use MPI: run, reproduce and doctor. Every rank runs them, and rank 0 speaks."""

import math
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from enum import StrEnum
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from hpcfiber.cli import common
from hpcfiber.cli.common import BAD_INPUT, CASE_FAILED, RESUMABLE, JobPath, Overrides, Threads, WriterName, tell
from hpcfiber.errors import InputError
from hpcfiber.sweep import launch
from hpcfiber.sweep.options import Options
from hpcfiber.sweep.signals import Stopped, StopRequest
from hpcfiber.sweep.world import World, library_name

if TYPE_CHECKING:
    from hpcfiber.model.study import Job


class ProgressStyle(StrEnum):
    auto = "auto"
    bar = "bar"
    lines = "lines"
    none = "none"


MaxTime = Annotated[
    str | None, typer.Option(metavar="DURATION", help="Save and stop after this long, like 90s, 20min or 01:30:00.")
]
SaveEvery = Annotated[str, typer.Option(metavar="DURATION", help="How often a long case saves its state.")]
Overwrite = Annotated[bool, typer.Option("--overwrite", help="Discard the results that are there, and start afresh.")]
WriterOption = Annotated[WriterName, typer.Option(help="auto takes mpio if h5py is built for MPI, and else offsets.")]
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
    with _session(max_time) as (world, stop):
        interval = world.on_first(lambda: _check_options(extend and overwrite, save_every))
        options = Options(writer, overwrite, extend, retry_failed, interval, threads)
        code = _sweep(world, partial(_load, job, overrides or ()), output, options, stop, progress)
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

    with _session(max_time) as (world, stop):
        if quick and world.rank == 0:
            tell(runs.QUICK_CUTS)
        options = Options(writer, extend=True, threads=threads)
        for name, content in runs.jobs(quick).items():
            if code := _sweep(world, partial(_load, content), output / f"{name}.h5", options, stop, progress):
                break
        else:
            world.on_first(lambda: _write_paper_pages(output, quick))
    raise typer.Exit(code)


def doctor(
    folder: Annotated[Path, typer.Option(help="Where to try the write: the place that results will go.")] = Path(),
    writer: WriterOption = WriterName.auto,
    pmi: Annotated[
        bool, typer.Option("--pmi", help="Only print the value for srun --mpi= that this MPI needs.")
    ] = False,
) -> None:
    """Show the MPI, launcher, HDF5, writer and FFT in use, and try a small parallel write.

    \b
    Example:
      srun -N 2 --mpi=$(hpcfiber doctor --pmi) hpcfiber doctor --folder results
    """
    if pmi:
        print(launch.pmi_flavour(library_name() or ""))
        return
    from hpcfiber.solver.cache import machine_folder
    from hpcfiber.store.writers import choose_writer
    from hpcfiber.sweep.facts import run_facts
    from hpcfiber.sweep.trial import try_parallel_write

    with _session(None) as (world, _):
        writer_name = world.on_first(lambda: choose_writer(writer, world.comm is not None))
        started_by, facts = launch.launcher(), run_facts(world, writer_name)
        facts |= {"host": ", ".join(dict.fromkeys(world.gather(facts["host"]))), "cache": machine_folder()}
        facts |= {"launcher": started_by.name if started_by else "none", "rank 0 computes": world.allows_threads}
        if world.rank == 0:
            print(*(f"{name:16}{value}" for name, value in facts.items() if name != "started"), sep="\n", flush=True)
        found = try_parallel_write(world, partial(_load, _trial_job(world.size)), folder, writer_name)
        if world.rank == 0:
            print(*(f"{name:16}{value}" for name, value in found.items()), sep="\n", flush=True)
    raise typer.Exit(0 if found["parallel write"].startswith("ok") else CASE_FAILED)


@contextmanager
def _session(max_time: str | None) -> Iterator[tuple[World, StopRequest]]:
    """Signals, MPI, and one message for an error that all ranks share."""
    stop, world = StopRequest(), None
    stop.listen()
    try:
        world = World.start()
        stop.stop_after(common.parse_duration(max_time, "--max-time") if max_time else math.inf)
        with world.all_or_none():
            yield world, stop
    except (InputError, Stopped) as error:
        is_stop, started_by = isinstance(error, Stopped), launch.launcher()
        if (world or started_by or World(None)).rank == 0:
            tell(f"{error} Run the same command to continue." if is_stop else f"hpcfiber: {error}")
        elif world is None:
            time.sleep(1)  # these ranks cannot wait for rank 0, and a launcher ends all when the first one exits
        raise typer.Exit(RESUMABLE if is_stop else BAD_INPUT) from None
    finally:
        stop.ignore_from_now()
        if world:
            world.barrier()


def _check_options(extends_and_overwrites: bool, save_every: str) -> float:
    if extends_and_overwrites:
        raise InputError("--extend keeps the results and --overwrite discards them; give only one.")
    return common.parse_duration(save_every, "--save-every")


def _load(source: Any, overrides: Any = ()) -> "Job":
    from hpcfiber.api import load_job

    return load_job(source, overrides=overrides)


def _sweep(
    world: World, load: Callable[[], "Job"], path: Path, options: Options, stop: StopRequest, progress: str
) -> int:
    from hpcfiber.cli.progress import Progress
    from hpcfiber.sweep.run import run_sweep

    ending = run_sweep(world, load, path, options, stop, Progress(progress))
    world.on_first(lambda: _summarise(path, ending, options))
    return RESUMABLE if ending.pending else CASE_FAILED if ending.failed else 0


def _summarise(path: Path, ending: Any, options: Options) -> None:
    from hpcfiber.analysis import overview
    from hpcfiber.store.reader import Reader

    with Reader(path) as reader:
        tell(*overview.file_warnings(reader), *overview.failures(reader))
    tell(f"{path}: {ending.done:,} done, {ending.failed:,} failed, {ending.pending:,} pending.")
    if ending.pending:
        tell(f"{ending.stop_reason} Run the same command{', without --overwrite,' * options.overwrite} to continue.")


def _write_paper_pages(folder: Path, quick: bool) -> None:
    from hpcfiber.analysis.paper.pages import write_pages

    with common.writing(folder / "index.html"):
        print(write_pages(folder, quick), end="", flush=True)


def _trial_job(cases: int) -> dict[str, Any]:
    return {
        "pulse": {"shape": "cw", "wavelength": "1550 nm", "peak_power": "1 W"},
        "fiber": {"length": "1 m"},
        "grid": {"window": "1 ps", "points": 1000},
        "solver": {"steps": 1},
        "sweep": {"solver.steps": {"from": 1, "to": cases}},
    }
