"""Laying out a new results file, and reading the layout of one that exists."""

import json
import os
import time
import uuid
import zlib
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import asdict
from pathlib import Path
from typing import Any

import h5py
import numpy as np

from hpcfiber import __version__
from hpcfiber.errors import ResultsError
from hpcfiber.model.measures import Measurement
from hpcfiber.model.study import Axis, Study
from hpcfiber.nfs import refresh_name
from hpcfiber.store import format as fmt
from hpcfiber.store import heap
from hpcfiber.store.manifest import Manifest

_PAUSES = 0.0, 0.01, 0.05  # s before another try: a run may change the length of the file while it is being opened


def lay_out(path: Path, manifest: Manifest) -> None:
    """Write every object of the file. After this only `heap` changes any metadata, so no crash can spoil that."""
    count, measurements, room = manifest.study.case_count, manifest.study.measurements, manifest.text_room
    aligned = {"alignment_threshold": 1, "alignment_interval": heap.SECTOR} if manifest.has_automatic_cases else {}
    with h5py.File(path, "w", libver="earliest", locking=False, **aligned) as file:
        _label(file, format=fmt.NAME, format_version=fmt.VERSION, file_id=uuid.uuid4().hex, created_by=__version__)
        _write_study(file, manifest.study)
        if manifest.curves:  # h5repack fails on an empty dataset
            _write_tables(file, manifest)
        file[fmt.INDEX] = manifest.index
        file[fmt.PARAMETERS] = np.frombuffer(manifest.parameters, np.uint8)
        _label(file[fmt.PARAMETERS], content="one line of JSON for each case", units="SI")
        file[fmt.STATUS] = np.zeros(count, np.int8)
        _label(file[fmt.STATUS], names=list(fmt.STATUSES))
        file[fmt.RECORDS] = np.zeros(count, fmt.RECORD_TYPE)
        _label(file[fmt.RECORDS], units="run_time in s")
        file[fmt.MEASURES] = np.full((count, manifest.modes, len(measurements)), np.nan)
        units = [each.kind.unit for each in measurements.values()]
        _label(file[fmt.MEASURES], axes="case, mode, measure", names=list(measurements), units=units)
        _label(
            _reserve(file, fmt.DETAILS, (count,), fmt.details_type(manifest.modes, room.findings)), units="window in s"
        )
        file[fmt.RUNS] = np.zeros(fmt.RUN_SLOTS, f"S{fmt.RUN_BYTES}")
        _reserve(file, fmt.NOTES, (count,), f"S{room.note}")
        for (snapshots, modes, points, trace_points), (shape, rows) in manifest.shapes.items():
            file.create_group(f"shapes/{shape}")
            if points and snapshots:
                field = _reserve(file, fmt.field_name(shape), (rows, snapshots, modes, points), "<c16")
                _label(field, axes="row, z, mode, time", units="sqrt(W)")
            if not trace_points:
                continue
            trace = _reserve(file, fmt.trace_name(shape), (rows, trace_points, 1 + 2 * modes), "<f8")
            names = ["z", *(f"{name} {mode + 1}" for name in ("peak_power", "energy") for mode in range(modes))]
            _label(trace, axes="row, sample, column", names=names, units=["m", *["W"] * modes, *["J"] * modes])
        if not manifest.has_automatic_cases:
            return
        fields = file.create_dataset(fmt.FIELDS, (1,), "<c16", fill_time="never")
        _label(fields, axes="z, mode, time of each case in turn, from its start in cases/details", units="sqrt(W)")
        header = h5py.h5o.get_info(fields.id).addr
    heap.place_last(path, header)


def _reserve(file: h5py.File, name: str, shape: tuple[int, ...], dtype: str | np.dtype) -> h5py.Dataset:
    """Contiguous room, placed now but not written."""
    properties = h5py.h5p.create(h5py.h5p.DATASET_CREATE)
    properties.set_alloc_time(h5py.h5d.ALLOC_TIME_EARLY)
    return file.create_dataset(name, shape, dtype, dcpl=properties, fill_time="never")


def _label(item: Any, **attributes: str | int | list[str]) -> None:
    for name, value in attributes.items():
        item.attrs[name] = value if isinstance(value, int) else _strings(value)


def _strings(text: str | list[str]) -> np.ndarray:
    """Strings of fixed length, which every HDF5 reader takes."""
    encoded = np.array(
        text.encode(errors="replace") if isinstance(text, str) else [each.encode() for each in text], "S"
    )
    return encoded.astype(h5py.string_dtype("utf-8", max(encoded.itemsize, 1)))


def _write_study(file: h5py.File, study: Study) -> None:
    file[fmt.JOB_TEXT] = _strings(study.text)
    file["job/overrides"] = _strings(json.dumps(study.overrides))
    file[fmt.NAMED_MEASURES] = _strings(json.dumps(list(map(asdict, study.measures))))
    _label(file["job"], name=study.name)
    _label(file.create_group("sweep"), levels=study.levels, checksum=_study_checksum(study, fmt.VERSION))
    for number, axis in enumerate(study.axes, 1):
        for position, (key, values) in enumerate(axis.values.items()):
            name = f"sweep/axis_{number}/{key}"
            file[name] = _stored_values(values)
            _label(file[name], units=axis.units[key], position=position)
        if axis.sample:
            _label(file[f"sweep/axis_{number}"], sample=axis.sample, stages=json.dumps(axis.stages))


def _stored_values(values: Sequence[Any]) -> np.ndarray:
    is_numeric = set(map(type, values)) in ({float}, {int})
    return np.array(values) if is_numeric else _strings([json.dumps(value) for value in values])


def _write_tables(file: h5py.File, manifest: Manifest) -> None:
    index, blocks, start = np.zeros(len(manifest.curves), fmt.TABLE_TYPE), [], 0
    for row, curve in enumerate(manifest.curves.values()):
        index[row] = curve.digest, start, len(curve.x), np.iscomplexobj(curve.y)
        blocks.append(np.concatenate((curve.x, curve.y.view("<f8"))))
        start += len(blocks[-1])
    file[fmt.TABLE_INDEX], file[fmt.TABLE_VALUES] = index, np.concatenate(blocks)


def open_hdf5(path: Path) -> h5py.File:
    refresh_name(path)
    try:
        return h5py.File(path, "r", locking=False)
    except OSError as error:
        if "locking" not in str(error):
            raise
        return h5py.File(path, "r")  # the caller has it open too, and HDF5 wants the same flags


def read_layout(path: Path) -> tuple[fmt.Layout, Study | None]:
    """The study is None if its axes are damaged, which a run of the same job can repair."""
    for pause in _PAUSES:
        with suppress(OSError, KeyError, ValueError, RuntimeError):
            return _read_layout(path)
        time.sleep(pause)
    try:
        return _read_layout(path)
    except (OSError, KeyError, ValueError, RuntimeError) as error:
        if isinstance(error, OSError) and error.errno:
            raise ResultsError(f"Cannot read {path}: {os.strerror(error.errno)}.") from None
        raise ResultsError(f"{path} is not a results file of hpcfiber, or is damaged ({error}).") from None


def _read_layout(path: Path) -> tuple[fmt.Layout, Study | None]:
    with open_hdf5(path) as file:
        if _text(file.attrs.get("format")) != fmt.NAME:
            raise ResultsError(f"{path} is an HDF5 file, but not one of hpcfiber's; give another name.")
        if (version := int(file.attrs["format_version"])) > fmt.VERSION:
            raise ResultsError(
                f"{path} has format {version}, from a newer hpcfiber; this one reads up to format {fmt.VERSION}, "
                "so upgrade it."
            )
        names = [fmt.INDEX, fmt.PARAMETERS, fmt.STATUS, fmt.RECORDS, fmt.MEASURES, fmt.NOTES, fmt.RUNS]
        names += [fmt.TABLE_INDEX, fmt.TABLE_VALUES] if "tables" in file else []
        names += [fmt.DETAILS] if version > 1 else []
        names += [fmt.FIELDS] if version > 1 and fmt.FIELDS in file else []
        shapes = range(len(file["shapes"]))
        arrays = [name for shape in shapes for name in (fmt.trace_name(shape), fmt.field_name(shape))]
        names += [name for name in arrays if version == 1 or name in file]
        bare = frozenset(shape for shape in shapes if not len(file[f"shapes/{shape}"]))
        opened = {name: file[name] for name in names}
        datasets = {name: fmt.Dataset(each.id.get_offset(), each.shape, each.dtype) for name, each in opened.items()}
        measures = list(map(_text, opened[fmt.MEASURES].attrs["names"]))
        header = h5py.h5o.get_info(opened[fmt.FIELDS].id).addr if fmt.FIELDS in opened else 0
        study = _checked_study(file, version)
        named = study.measures if study else ()
        return fmt.Layout(_text(file.attrs["file_id"]), datasets, measures, header, named, bare), study


def _text(value: Any) -> str:
    return value.decode(errors="replace") if isinstance(value, bytes) else str(value)


def _study_checksum(study: Study, version: int) -> int:
    if version == 1:
        axes = [[[key, list(values)] for key, values in axis.values.items()] for axis in study.axes]
        return zlib.crc32(json.dumps([study.levels, axes]).encode())
    outline = [study.levels, list(map(asdict, study.measures)), [[*a.values, a.sample, a.stages] for a in study.axes]]
    checksum = zlib.crc32(json.dumps(outline).encode())
    for values in (values for axis in study.axes for values in axis.values.values()):
        checksum = zlib.crc32(_stored_values(values).tobytes(), checksum)
    return checksum


def _checked_study(file: h5py.File, version: int) -> Study | None:
    with suppress(ValueError, TypeError):
        if _study_checksum(study := _read_study(file), version) == file["sweep"].attrs["checksum"]:
            return study
    return None


def _read_study(file: h5py.File) -> Study:
    axes = []
    for number in range(1, len(file["sweep"]) + 1):
        keys = sorted(file[f"sweep/axis_{number}"].items(), key=lambda item: item[1].attrs["position"])
        values = {
            key: [*map(json.loads, data[()])] if data.dtype.kind == "S" else data[()].tolist() for key, data in keys
        }
        labels = file[f"sweep/axis_{number}"].attrs
        sample, stages = _text(labels.get("sample", "")), tuple(json.loads(labels.get("stages", "[]")))
        axes.append(Axis(values, {key: _text(data.attrs["units"]) for key, data in keys}, sample, stages))
    named = tuple(
        map(_read_measurement, json.loads(file[fmt.NAMED_MEASURES][()]) if fmt.NAMED_MEASURES in file else ())
    )
    overrides = tuple(json.loads(file["job/overrides"][()]))
    name, levels = _text(file["job"].attrs["name"]), int(file["sweep"].attrs["levels"])
    return Study(name, _text(file[fmt.JOB_TEXT][()]), overrides, tuple(axes), levels, named)


def _read_measurement(stored: dict[str, Any]) -> Measurement:
    ends: dict[str, Any] = {name: tuple(value) for name, value in stored.items() if isinstance(value, list)}
    return Measurement(**stored | ends)
