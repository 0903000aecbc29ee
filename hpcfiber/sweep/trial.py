"""Two small but real runs, to find out whether this MPI, HDF5 and file system work together."""

import shutil
import tempfile
from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import Any, NamedTuple

from hpcfiber import nfs
from hpcfiber.errors import InputError, ResultsError
from hpcfiber.model.study import JobSource
from hpcfiber.store.lock import RunLock
from hpcfiber.store.reader import Reader
from hpcfiber.sweep.options import Options
from hpcfiber.sweep.reporting import ProgressReporter
from hpcfiber.sweep.run import run_sweep
from hpcfiber.sweep.signals import StopRequest
from hpcfiber.sweep.world import World

_CASES_PER_RANK = 16  # of the second run: enough for ranks to write to the same pages at the same time


class Verdict(NamedTuple):
    text: str
    has_failed: bool = False


def try_folder(
    world: World,
    load: Callable[[dict[str, Any]], JobSource],
    folder: Path,
    writer: str,
    stop: StopRequest,
    reporter: ProgressReporter,
) -> dict[str, Verdict]:
    path = world.on_first(lambda: _scratch_folder(folder)) / "trial.h5"

    def attempt(first: int, count: int) -> Verdict:
        world.on_each(path.exists)  # as a user's `ls` would, this leaves the name in each node's cache
        ending = run_sweep(world, partial(load, _job(first, count)), path, Options(writer, extend=True), stop, reporter)
        world.on_first(stop.check)
        whole = world.on_first(lambda: _count_whole(path))
        word = "ok" if whole == ending.done == count else "FAILED"
        return Verdict(f"{word}: {whole} of {count} rows read back from {folder}", word != "ok")

    try:
        found = {"parallel write": attempt(1, world.size), "locks": _try_locks(world, path, stop, reporter)}
        try:
            # Without the first case, the old file is kept under another name, where a stale handle would still write.
            found["replacing"] = attempt(2, _CASES_PER_RANK * world.size)
        except InputError as error:
            found["replacing"] = Verdict(f"FAILED: {error}", has_failed=True)
        world.barrier()
        return found
    finally:
        if world.rank == 0:
            shutil.rmtree(path.parent, ignore_errors=True)


def _scratch_folder(folder: Path) -> Path:
    nfs.refresh_name(folder)
    try:
        return Path(tempfile.mkdtemp(prefix="hpcfiber-doctor-", dir=folder))
    except OSError as error:
        raise ResultsError(f"Cannot write in {folder}: {error.strerror}; name another with --folder.") from None


def _job(first: int, count: int) -> dict[str, Any]:
    return {
        "pulse": {"shape": "cw", "wavelength": "1550 nm", "peak_power": "1 W"},
        "fiber": {"length": "1 m"},
        "grid": {"window": "1 ps", "points": 100},
        "solver": {"steps": 1},
        "sweep": {"pulse.peak_power": [f"{power} mW" for power in range(first, first + count)]},
    }


def _count_whole(path: Path) -> int:
    with Reader(path) as reader:
        reader.check_arrays()
        return sum(reader.outcome(number).status == "done" for number in range(len(reader.status)))


def _try_locks(world: World, path: Path, stop: StopRequest, reporter: ProgressReporter) -> Verdict:
    """Rank 0 takes a lock, and the others look whether it would keep them out."""
    lock = RunLock(path.with_name("locked"))
    has_locks = world.on_first(lambda: lock.acquire(reporter.say, stop.check))
    is_seen = all(world.on_each(lambda: world.rank == 0 or lock.is_seen_as_held()))
    lock.release()
    return Verdict("ok" if has_locks and is_seen else "not shared here, so a second run on one file could go unnoticed")
