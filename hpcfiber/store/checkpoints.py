"""The checkpoints of unfinished cases, in a folder beside the results file that is removed when it is empty."""

import os
import zipfile
from collections.abc import Collection
from contextlib import suppress
from pathlib import Path

import numpy as np

from hpcfiber.nfs import refresh_name
from hpcfiber.store import format as fmt
from hpcfiber.store.durable import replace_durably
from hpcfiber.store.format import Entry, FieldPlace
from hpcfiber.store.recorder import FieldSink
from hpcfiber.store.rows import RowReader
from hpcfiber.store.writers import write_error

Saved = dict[str, np.ndarray]


class Checkpoints:
    def __init__(self, results_path: Path, file_id: str) -> None:
        self.folder = results_path.with_name(f"{results_path.name}.state")
        self._file_id = file_id

    def path(self, number: int) -> Path:
        return self.folder / f"{self._file_id}-{number}.npz"

    def numbers(self) -> set[int]:
        refresh_name(self.path(0))
        stems = (path.stem.partition("-")[2] for path in self.folder.glob(f"{self._file_id}-*.npz"))
        return {int(stem) for stem in stems if stem.isdigit()}

    def save(self, number: int, saved: Saved, sink: FieldSink) -> None:
        """The snapshots that `sink` has written must be synced first."""
        saved = saved | {"snapshots_written": np.array([sink.count, sink.checksum])}
        if sink.place and sink.place.dataset == fmt.FIELDS:
            saved["field_place"] = np.array(sink.place[1:])
        draft = self.path(number).with_suffix(".draft")
        refresh_name(draft)
        try:
            self.folder.mkdir(exist_ok=True)
            with draft.open("wb") as file:
                np.savez(file, **saved)  # type: ignore[arg-type]
            replace_durably(draft, self.path(number))
        except OSError as error:
            with suppress(OSError):
                draft.unlink()
            raise write_error(self.folder, error) from error

    def read(self, number: int) -> Saved | None:
        """The state, unless it is damaged; the archive has its own checksums."""
        refresh_name(self.path(number))
        try:
            with self.path(number).open("rb") as file, np.load(file) as archive:
                return dict(archive)
        except (OSError, ValueError, EOFError, NotImplementedError, zipfile.BadZipFile):
            return None

    def resume(self, number: int, rows: RowReader, sink: FieldSink) -> Saved | None:
        """The state, with `sink` set to carry on; or None if it, or a snapshot that it rests on, is damaged."""
        saved = self.read(number)
        if saved is None:
            return None
        place, (count, checksum) = _place_in(saved) or sink.place, saved["snapshots_written"].tolist()
        if place and rows.snapshots_checksum(place, count) != checksum:
            return None
        sink.place, sink.count, sink.checksum = place, count, checksum
        return saved

    def copy(
        self, number: int, source: RowReader, entry: Entry, to: "Checkpoints", new_number: int, sink: FieldSink
    ) -> None:
        """Carry a checkpoint, with the snapshots that it rests on, over to another file."""
        if saved := self.read(number):
            sink.count, sink.checksum = saved["snapshots_written"].tolist()
            if place := _place_in(saved) or source.layout.fixed_place(entry):
                sink.copy(source, place, sink.count)
            to.save(new_number, saved, sink)

    def places(self, numbers: Collection[int]) -> list[FieldPlace]:
        """The room in `fields` that these checkpoints rest on."""
        return [place for number in numbers if (place := _place_in(self.read(number) or {}))]

    def discard(self, number: int) -> None:
        with suppress(OSError):  # the case is finished, and the next run removes what is left
            self.path(number).unlink()

    def keep_only(self, numbers: Collection[int]) -> None:
        """Remove all else that was ever saved here, and the folder if that empties it."""
        kept = {self.path(number) for number in numbers}
        refresh_name(self.path(0))
        for path in self.folder.glob(f"{'[0-9a-f]' * 32}-*"):
            if path not in kept:
                with suppress(OSError):
                    path.unlink()
        with suppress(OSError):
            os.rmdir(self.folder)


def _place_in(saved: Saved) -> FieldPlace | None:
    return FieldPlace(fmt.FIELDS, *saved["field_place"].tolist()) if "field_place" in saved else None
