"""Laying out a new results file, and reading the layout of one that exists."""

import json
import os
import time
import uuid
from collections.abc import Callable
from contextlib import suppress
from itertools import count, takewhile
from pathlib import Path

import h5py
import numpy as np

from hpcfiber import __version__
from hpcfiber.errors import ResultsError
from hpcfiber.model.study import Study
from hpcfiber.store import format as fmt
from hpcfiber.store import hdf5, heap
from hpcfiber.store.additions import take_inventory
from hpcfiber.store.build import this_build
from hpcfiber.store.hdf5 import dataset, label, reserved, with_room
from hpcfiber.store.identities import identity_rows
from hpcfiber.store.manifest import Manifest, table_rows
from hpcfiber.store.stored_study import has_tally, read_study, swept_keys, write_study

_PAUSES = 0.0, 0.01, 0.05  # s before another try: a run may change the file while it is being opened
_UNREADABLE = OSError, KeyError, ValueError, RuntimeError


def lay_out(path: Path, manifest: Manifest, identities: np.ndarray, add: Callable[[h5py.File], None]) -> None:
    """Write every object of the file. After this only `heap` changes any metadata, so no crash can spoil that."""
    with hdf5.new_file(path, heap.SECTOR if manifest.has_automatic_cases or manifest.cases_to_come else 1) as file:
        label(file, format=fmt.NAME, format_version=fmt.VERSION, file_id=uuid.uuid4().hex, created_by=__version__)
        label(file, build=json.dumps(this_build()))
        write_study(file, manifest.study)
        _write_cases(file, manifest, identities)
        _write_rows(file, manifest)
        _reserve_arrays(file, manifest)
        if manifest.has_automatic_cases:
            fields = dataset(file, fmt.FIELDS, shape=(1,), dtype=hdf5.COMPLEX, fill_time="never")
            label(fields, axes=fmt.FIELDS_AXES, units="sqrt(W)")
            header = h5py.h5o.get_info(fields.id).addr
        take_inventory(file)
        add(file)
    if manifest.has_automatic_cases:
        heap.place_last(path, header)


def _write_cases(file: h5py.File, manifest: Manifest, identities: np.ndarray) -> None:
    line_bytes, tables, table_items = manifest.room_to_come()
    with_room(file, fmt.INDEX, manifest.index, manifest.cases_to_come)
    with_room(file, fmt.IDENTITIES, identity_rows(manifest.index["hash"], identities), manifest.cases_to_come)
    parameters = with_room(file, fmt.PARAMETERS, np.frombuffer(manifest.parameters, np.uint8), line_bytes)
    label(parameters, content="one line of JSON for each case", units="SI")
    if manifest.curves:  # h5repack fails on an empty dataset
        index, values = table_rows(manifest.curves.values())
        with_room(file, fmt.TABLE_INDEX, index, tables)
        with_room(file, fmt.TABLE_VALUES, values, table_items)


def _write_rows(file: h5py.File, manifest: Manifest) -> None:
    cases, measurements = len(manifest.index) + manifest.cases_to_come, manifest.study.measurements
    label(dataset(file, fmt.STATUS, data=np.zeros(cases, np.int8)), names=list(fmt.STATUSES))
    label(dataset(file, fmt.RECORDS, data=np.zeros(cases, fmt.RECORD_TYPE)), units="run_time in s")
    measures = dataset(file, fmt.MEASURES, data=np.full((cases, manifest.modes, len(measurements)), np.nan))
    units = [each.kind.unit for each in measurements.values()]
    label(measures, axes="case, mode, measure", names=list(measurements), units=units)
    label(reserved(file, fmt.DETAILS, (cases,), manifest.details_type), units="window in s")
    dataset(file, fmt.RUNS, data=np.zeros(fmt.RUN_SLOTS, f"S{fmt.RUN_BYTES}"))
    reserved(file, fmt.NOTES, (cases,), f"S{manifest.text_room.note}")


def _reserve_arrays(file: h5py.File, manifest: Manifest) -> None:
    for (snapshots, modes, points, trace_points), (shape, rows) in manifest.shapes.items():
        hdf5.group(file, f"shapes/{shape}")
        rows += manifest.cases_to_come
        if points and snapshots:
            field = reserved(file, fmt.field_name(shape), (rows, snapshots, modes, points), hdf5.COMPLEX)
            label(field, axes="row, z, mode, time", units="sqrt(W)")
        if trace_points:
            trace = reserved(file, fmt.trace_name(shape), (rows, trace_points, 1 + 2 * modes), "<f8")
            names = ["z", *(f"{name} {mode + 1}" for name in ("peak_power", "energy") for mode in range(modes))]
            label(trace, axes="row, sample, column", names=names, units=["m", *["W"] * modes, *["J"] * modes])


def read_layout(path: Path) -> tuple[fmt.Layout, Study | None]:
    """The study is None if its axes are damaged, which a run of the same job can repair."""
    for pause in _PAUSES:
        with suppress(*_UNREADABLE):
            if (found := _read_layout(path))[1]:
                return found
        time.sleep(pause)
    try:
        return _read_layout(path)
    except _UNREADABLE as error:
        if isinstance(error, OSError) and error.errno:
            raise ResultsError(f"Cannot read {path}: {os.strerror(error.errno)}.") from None
        raise ResultsError(f"{path} is not a results file of hpcfiber, or is damaged ({error}).") from None


def _read_layout(path: Path) -> tuple[fmt.Layout, Study | None]:
    with hdf5.reading(path) as file:
        if hdf5.text(file.attrs.get("format")) != fmt.NAME:
            raise ResultsError(f"{path} is an HDF5 file, but not one of hpcfiber's; give another name.")
        if (version := int(file.attrs["format_version"])) > fmt.VERSION:
            raise ResultsError(
                f"{path} has format {version}, from a newer hpcfiber; this one reads up to format {fmt.VERSION}, "
                "so upgrade it."
            )
        shapes = list(takewhile(lambda shape: f"shapes/{shape}" in file, count()))
        opened = {name: file[name] for name in _dataset_names(file, version, shapes)}
        datasets = {
            name: fmt.Dataset(each.id.get_offset(), each.shape, hdf5.dtype_of(each)) for name, each in opened.items()
        }
        if max(each.end for each in datasets.values()) > path.stat().st_size:
            raise ValueError("it is cut short")
        if version > 2 and set(datasets[fmt.DETAILS].dtype.names or ()) - set(fmt.details_type(1, 1, 1).names or ()):
            raise ResultsError(f"{path} holds details that only a newer hpcfiber knows, so upgrade it.")
        bare = frozenset(shape for shape in shapes if fmt.trace_name(shape) not in opened)
        measures = list(map(hdf5.text, opened[fmt.MEASURES].attrs["names"]))
        header = h5py.h5o.get_info(opened[fmt.FIELDS].id).addr if fmt.FIELDS in opened else 0
        study = read_study(file, version)
        named = study.measures if study else ()
        # With damaged axes every row counts, so that no work is overlooked.
        cases = study.case_count if study else datasets[fmt.STATUS].shape[0]
        per_proposal = cases // study.shape[0] if study and fmt.TALLY in datasets else 0
        file_id = hdf5.text(file.attrs["file_id"])
        return fmt.Layout(file_id, version, cases, datasets, measures, header, named, bare, per_proposal), study


def _dataset_names(file: h5py.File, version: int, shapes: list[int]) -> list[str]:
    names = [fmt.PARAMETERS, fmt.RUNS, *(name for name, since in fmt.PER_CASE.items() if since <= version)]
    names += [fmt.TABLE_INDEX, fmt.TABLE_VALUES] if fmt.TABLE_INDEX in file else []
    if has_tally(file, version):
        names += [fmt.TALLY, *(fmt.swept_name(1, key) for key in swept_keys(file["sweep/axis_1"]))]
    # A user may have given that name to a dataset in a file that has none of ours.
    has_fields = version > 1 and fmt.FIELDS in file and hdf5.text(file[fmt.FIELDS].attrs.get("axes")) == fmt.FIELDS_AXES
    arrays = [name for shape in shapes for name in (fmt.trace_name(shape), fmt.field_name(shape))]
    return names + [fmt.FIELDS] * has_fields + [name for name in arrays if version == 1 or name in file]
