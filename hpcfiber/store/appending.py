"""Adding proposed cases to a file during a run: all of them into reserved room, sync, and only then the tally.

No metadata changes, and nothing beyond the tally is ever believed. So a crash leaves all of an addition or none of it.
"""

from collections.abc import Iterable, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from hpcfiber.model.case import Case
from hpcfiber.store import format as fmt
from hpcfiber.store.identities import identity_rows
from hpcfiber.store.manifest import Manifest, table_rows
from hpcfiber.store.proposed import tally_of
from hpcfiber.store.stored_study import stored_values
from hpcfiber.store.writers import Writer


class NoRoom(Exception):
    """Nothing was written. A run of the job with these points among its own lays the file out again, with more room."""


class Appender:
    """For the one process that may append, to a file that holds just the cases of `manifest`."""

    def __init__(self, writer: Writer, manifest: Manifest) -> None:
        self._writer, self._study = writer, manifest.study
        self._tally = tally_of(manifest.study.axes[0])
        self._shapes = {shape: number for shape, (number, _) in manifest.shapes.items()}
        self._rows = np.bincount(manifest.index["shape"])  # in use, of each shape
        self._tables = set(manifest.curves)
        self._line_bytes, self._table_items = len(manifest.parameters), manifest.table_items

    def append(self, points: dict[str, Sequence[Any]], cases: Iterable[Case], identities: np.ndarray) -> range:
        """Add points to the first axis, with all their cases in order, and return the numbers of those.

        After a WriteError the file may have them or not, and the run must stop.
        """
        axis = replace(self._study.axes[0], values={key: points[key] for key in self._study.axes[0].values})
        study = replace(self._study, axes=(axis, *self._study.axes[1:]))
        added, first = Manifest(study, cases, study.case_count), int(self._rows.sum())
        index, rows = self._placed(added)
        curves = [curve for digest, curve in added.curves.items() if digest not in self._tables]
        table_index, table_values = table_rows(curves, self._table_items)
        blocks = {
            fmt.INDEX: (first, index),
            fmt.IDENTITIES: (first, identity_rows(index["hash"], identities)),
            fmt.PARAMETERS: (self._line_bytes, np.frombuffer(added.parameters, np.uint8)),
            fmt.TABLE_INDEX: (len(self._tables), table_index),
            fmt.TABLE_VALUES: (self._table_items, table_values),
        }
        for key, values in axis.values.items():
            is_text = self._writer.layout.datasets[name := fmt.swept_name(1, key)].dtype.kind == "S"
            blocks[name] = int(self._tally["points"][0]), stored_values(values, is_text)
        fitted = {name: (at, self._fitted(name, at, block)) for name, (at, block) in blocks.items() if len(block)}
        for name, (at, block) in fitted.items():
            self._writer.write(name, (at,), block)
        self._writer.sync()
        self._writer.write(fmt.TALLY, (0,), tally := tally_of(axis, self._tally))
        self._writer.sync()
        self._tally, self._rows = tally, rows
        self._tables |= added.curves.keys()
        self._line_bytes += len(added.parameters)
        self._table_items += len(table_values)
        return range(first, first + len(index))

    def _placed(self, added: Manifest) -> tuple[np.ndarray, np.ndarray]:
        """Its index as part of the file's, and the rows that are then in use. Each shape has rows for all to come."""
        if added.shapes.keys() - self._shapes.keys():
            raise NoRoom("arrays of another shape")
        index = added.index.copy()
        index["shape"] = np.array([self._shapes[shape] for shape in added.shapes])[index["shape"]]
        index["row"] += self._rows[index["shape"]]
        index["start"] += self._line_bytes
        index["stop"] += self._line_bytes
        return index, self._rows + np.bincount(index["shape"], minlength=len(self._rows))

    def _fitted(self, name: str, first: int, block: np.ndarray) -> np.ndarray:
        room = self._writer.layout.datasets.get(name)
        if not room or first + len(block) > room.shape[0]:
            raise NoRoom(name)
        if block.dtype.kind != room.dtype.kind or block.itemsize > room.dtype.itemsize:
            raise NoRoom(name)
        return block.astype(room.dtype)
