"""A small parallel write, to find out whether this MPI, HDF5 and file system work together."""

import shutil
import tempfile
from collections.abc import Callable
from contextlib import closing
from pathlib import Path

import numpy as np

from hpcfiber.errors import ResultsError
from hpcfiber.model.result import Outcome
from hpcfiber.model.study import Job
from hpcfiber.store import format as fmt
from hpcfiber.store.creation import create
from hpcfiber.store.layout import read_layout
from hpcfiber.store.lock import RunLock
from hpcfiber.store.manifest import Manifest
from hpcfiber.store.reader import Reader
from hpcfiber.store.recorder import FieldSink, Recorder
from hpcfiber.store.rows import RowReader
from hpcfiber.store.writers import open_writer
from hpcfiber.sweep.world import World


def try_parallel_write(world: World, load: Callable[[], Job], folder: Path, writer_name: str) -> dict[str, str]:
    """Each rank writes the case with its number, and rank 0 reads them back. `load` gives a job of that many cases."""
    path, layout, has_locks = world.on_first(lambda: _lay_out(load(), folder))
    try:
        world.on_each(lambda: _require_visible(path, world.rank))
        with closing(RowReader(path, layout)) as rows:
            entry, writer = rows.entry(world.rank), open_writer(writer_name, path, layout, world.comm)
            case, sink, recorder = rows.case(entry), FieldSink(writer, entry), Recorder(writer, rank=world.rank)
        for snapshot in range(case.snapshots):
            sink(snapshot, np.full((case.modes, case.grid.points), world.rank + 1j))
        recorder.record(world.rank, entry, Outcome("done"), sink, np.zeros((case.trace_points, 1 + 2 * case.modes)))
        recorder.commit()
        world.barrier()
        writer.close()
        world.barrier()
        whole = world.on_first(lambda: _count_whole(path))
    finally:
        if world.rank == 0:
            shutil.rmtree(path.parent, ignore_errors=True)
    verdict = "ok" if whole == world.size else "FAILED"
    return {
        "locks": "ok" if has_locks else "not supported here, so a second run on one file would not be noticed",
        "parallel write": f"{verdict}: {whole} of {world.size} rows read back from {folder}",
    }


def _lay_out(job: Job, folder: Path) -> tuple[Path, fmt.Layout, bool]:
    try:
        path = Path(tempfile.mkdtemp(prefix="hpcfiber-doctor-", dir=folder)) / "trial.h5"
    except OSError as error:
        raise ResultsError(f"Cannot write in {folder}: {error.strerror}; name another with --folder.") from None
    lock = RunLock(path)
    has_locks = lock.acquire()
    lock.release()
    create(path, Manifest(job._study, job.cases))
    return path, read_layout(path)[0], has_locks


def _require_visible(path: Path, rank: int) -> None:
    if not path.exists():
        raise ResultsError(f"Rank {rank} does not see {path.parent.parent}; use a folder that all nodes share.")


def _count_whole(path: Path) -> int:
    with Reader(path) as reader:
        reader.check_arrays()
        results = map(reader.result, range(len(reader.status)))
        return sum(each.status == "done" and bool((each.field == rank + 1j).all()) for rank, each in enumerate(results))
