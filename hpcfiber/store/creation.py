"""Bringing a results file into being: whole under another name first, then renamed into place."""

import os
import shutil
from collections.abc import Callable
from contextlib import closing
from itertools import count
from pathlib import Path

import numpy as np

from hpcfiber.errors import ResultsError
from hpcfiber.store import format as fmt
from hpcfiber.store import runlog
from hpcfiber.store.checkpoints import Checkpoints
from hpcfiber.store.durable import replace_durably
from hpcfiber.store.format import Entry
from hpcfiber.store.heap import FieldHeap
from hpcfiber.store.layout import lay_out, read_layout
from hpcfiber.store.manifest import Manifest
from hpcfiber.store.recorder import Recorder
from hpcfiber.store.rows import RowReader
from hpcfiber.store.writers import PosixWriter, WriteError, write_error


def draft_of(path: Path) -> Path:
    return path.with_name(f"{path.name}.draft")


def create(
    path: Path, manifest: Manifest, old: RowReader | None = None, check_stop: Callable[[], None] = lambda: None
) -> Path | None:
    """Put a file for `manifest` at `path`, with all the work in `old` that belongs to its cases.

    If that leaves any work behind, the old file is kept under a new name, which is returned.
    `check_stop` is called often, and may raise to give up.
    """
    draft, kept = draft_of(path), None
    try:
        lay_out(draft, manifest)
        if old and _carry_over(old, draft, manifest, check_stop):
            kept = _keep(path, old.layout.file_id)
        replace_durably(draft, path)
    except (OSError, RuntimeError, WriteError) as error:
        cause = error if isinstance(error, WriteError) else write_error(path, error)
        raise ResultsError(f"{cause} Nothing was changed; free some room, or write to another folder.") from None
    finally:
        draft.unlink(missing_ok=True)
    return kept


def _carry_over(old: RowReader, draft: Path, manifest: Manifest, check_stop: Callable[[], None]) -> bool:
    """Copy finished cases and checkpoints by their hash. Return whether any of that work found no place."""
    layout, _ = read_layout(draft)
    status, hashes = old.whole(fmt.STATUS), old.whole(fmt.INDEX)["hash"].tolist()
    old_states, states = Checkpoints(old.path, old.layout.file_id), Checkpoints(old.path, layout.file_id)
    # Of equal cases, one that is done counts before one that failed, and that before one half-way.
    ranked = [
        sorted(old_states.numbers()),
        *(np.flatnonzero(status == each).tolist() for each in (fmt.FAILED, fmt.DONE)),
    ]
    sources = {hashes[number]: number for numbers in ranked for number in numbers if number < len(hashes)}
    with closing(PosixWriter(draft, layout)) as writer:
        heap = FieldHeap(writer, []) if fmt.FIELDS in layout.datasets else None
        recorder = Recorder(writer, lambda size: heap.allocate(size) if heap else 0)
        for run, facts in enumerate(old.runs()):
            runlog.write(writer, run, facts | {runlog.VERIFIED: 0})  # the copies have yet to be read back
        for number, line in enumerate(manifest.index):
            check_stop()
            entry = Entry(*line.item())
            if (source := sources.get(entry.hash)) is None or not old.has_place(old.entry(source)):
                continue
            if status[source] in (fmt.DONE, fmt.FAILED):
                recorder.copy(old, source, int(status[source]), number, entry)
            else:
                old_states.copy(source, old, old.entry(source), states, number, recorder.sink(entry))
        copied = {manifest.index[number][0] for number in recorder.commit()}
        if heap:
            heap.trim()
    finished, started = ({hashes[number] for number in ranked[rank] if number < len(hashes)} for rank in (-1, 0))
    if not finished | started <= set(manifest.index["hash"].tolist()):
        return True
    # Without fields, a measure that the new file drops cannot be had again, and a new one means solving again.
    is_measured_otherwise = set(old.layout.named) != set(layout.named)
    loses_measures = not set(old.layout.named) <= set(layout.named) and manifest.has_bare_cases
    return is_measured_otherwise and bool(finished) and (loses_measures or not finished <= copied)


def _keep(path: Path, file_id: str) -> Path:
    """Give the file and its checkpoints a second name. The first stays good until it is replaced."""
    kept = next(each for number in count(1) if not (each := path.with_stem(f"{path.stem}.old-{number}")).exists())
    states, kept_states = Checkpoints(path, file_id), Checkpoints(kept, file_id)
    for number in states.numbers():
        kept_states.folder.mkdir(exist_ok=True)
        shutil.copyfile(states.path(number), kept_states.path(number))
    try:
        os.link(path, kept)
    except OSError:
        shutil.copyfile(path, kept)  # a file system without hard links
    return kept
