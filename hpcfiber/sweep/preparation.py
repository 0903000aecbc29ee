"""Rank 0's work before a run: refuse what cannot go well, and have a file that fits the job."""

import os
import shutil
from collections.abc import Callable, Iterator
from contextlib import closing
from pathlib import Path

import numpy as np

from hpcfiber.errors import ResultsError
from hpcfiber.formatting import byte_size
from hpcfiber.model.case import Case
from hpcfiber.model.constants import RealArray
from hpcfiber.model.study import JobSource
from hpcfiber.store import format as fmt
from hpcfiber.store import heap
from hpcfiber.store.creation import create, draft_of
from hpcfiber.store.difference import differences
from hpcfiber.store.layout import read_layout
from hpcfiber.store.lock import RunLock
from hpcfiber.store.manifest import Manifest
from hpcfiber.store.rows import RowReader
from hpcfiber.sweep.options import Options
from hpcfiber.sweep.signals import StopRequest

Say = Callable[[str], None]


def claim(path: Path, lock: RunLock, stop: StopRequest, say: Say) -> None:
    if os.path.exists(path) and not path.is_file():
        raise ResultsError(f"{path} is a folder or a device; give -o the name of a file, such as results.h5.")
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        has_locks = lock.acquire(say, stop.check)
    except OSError as error:
        raise ResultsError(f"Cannot write in {path.parent}: {error.strerror}; choose another folder with -o.") from None
    if not has_locks:
        say(f"Warning: the file system of {path} has no shared locks, so a second run on it could go unnoticed.")
    draft_of(path).unlink(missing_ok=True)  # left by a run that was killed


def continued(job: JobSource, path: Path, options: Options, say: Say) -> JobSource:
    """A Latin hypercube depends on its count, so a larger one is built around the points that the file has."""
    if options.overwrite or not any(axis.stages for axis in job.study.axes) or not path.is_file():
        return job
    earlier = read_layout(path)[1]
    grown = job.continuing(earlier) if earlier else job
    for axis, written in zip(grown.study.axes, job.study.axes, strict=True):
        if axis.stages != written.stages and options.extend:
            say(f"The Latin hypercube keeps its points; in a new file, count = {list(axis.stages)} gives these.")
    return grown


def survey(job: JobSource, stop: StopRequest, ranks_here: int) -> tuple[Manifest, RealArray]:
    """The job's manifest, and each case's estimated cost. `ranks_here` share this machine's memory."""
    from hpcfiber.solver.estimate import rough_seconds
    from hpcfiber.solver.memory import require_memory

    costs = np.empty(job.study.case_count)

    def cases() -> Iterator[Case]:
        for number, case in enumerate(job.checked_cases()):
            stop.check()
            require_memory(case, min(ranks_here, len(costs)))
            costs[number] = rough_seconds(case)
            yield case

    return Manifest(job.study, cases()), costs


def provide_file(path: Path, manifest: Manifest, options: Options, stop: StopRequest, say: Say) -> fmt.Layout:
    if not path.exists() or options.overwrite:
        if path.exists() and path.suffix not in (".h5", ".hdf5"):
            read_layout(path)  # a slip of -o must not cost the user a job file or some other work
        require_room(path, manifest.file_bytes)
        create(path, manifest)
        return read_layout(path)[0]
    layout, study = read_layout(path)
    if not os.access(path, os.W_OK):
        raise ResultsError(f"{path} is read-only; make it writable, or copy it and run on the copy.")
    with closing(RowReader(path, layout)) as old:
        changes = differences(study or manifest.study, old, manifest)
        if changes and not options.extend:
            raise ResultsError(
                "\n  ".join([f"{path} holds another job. From the file to this job:", *changes])
                + "\nAdd --extend to keep the finished cases that the jobs share, or --overwrite to start afresh, "
                "or give another file with -o."
            )
        is_remeasured = bool(study) and layout.named != manifest.study.measures
        is_remeasured |= options.extend and layout.measures != list(manifest.study.measurements)
        if not changes and not is_remeasured and study and _can_be_filled_in(old, manifest):
            return layout
        if is_remeasured and not manifest.has_bare_cases:
            say(f"The measures differ from those in {path}; new ones are taken from its fields.")
        elif not changes and not is_remeasured:
            say(f"Warning: {path} is damaged or was rewritten by another program; laying it out again.")
        require_room(path, manifest.file_bytes)
        if kept := create(path, manifest, old, stop.check):
            say(f"Some finished or half-finished cases are not in this job, so the old file is kept as {kept}.")
    return read_layout(path)[0]


def _can_be_filled_in(rows: RowReader, manifest: Manifest) -> bool:
    if any(dataset.offset is None for dataset in rows.layout.datasets.values()):
        return False
    if fmt.FIELDS in rows.layout.datasets and not heap.can_grow(rows.layout, rows.read_at):
        return False
    if rows.whole(fmt.INDEX).tobytes() != manifest.index.tobytes():
        return False
    return rows.whole(fmt.PARAMETERS).data == manifest.parameters and all(map(rows.has_curve, manifest.curves))


def require_room(path: Path, needed: float) -> None:
    """The file is sparse, so without this a disk that is too small would show only hours later."""
    free = shutil.disk_usage(path.parent).free
    if needed > free:
        raise ResultsError(
            f"{path} needs {byte_size(needed)} more, and its disk has {byte_size(free)} free; free some room, write "
            "elsewhere, or lower output.snapshots."
        )
