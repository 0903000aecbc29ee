"""The HDF5 library, used so that neither the caller's settings nor another program's open handle has any say."""

import io
import os
import struct
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import h5py
import numpy as np

from hpcfiber.nfs import refresh_name

END_OF_FILE = 40  # its place in a superblock of version 0
COMPLEX = np.dtype([("r", "<f8"), ("i", "<f8")])  # as h5py stores complex numbers, unless it is set otherwise
PLAIN_SUPERBLOCK = b"\x89HDF\r\n\x1a\n\0"  # how one of version 0 begins, as in every file that we lay out


class _Unbounded(io.RawIOBase):
    """A file that seems to go on for ever, and whose superblock says so.

    Its true end changes as it grows, and a program that had it open for writing meanwhile puts an old one back.
    """

    _SIZE = 2**62

    def __init__(self, descriptor: int) -> None:
        self._descriptor, self._position = descriptor, 0
        self._is_plain = os.pread(descriptor, len(PLAIN_SUPERBLOCK), 0) == PLAIN_SUPERBLOCK

    def seek(self, offset: int, whence: int = os.SEEK_SET) -> int:
        size = self._SIZE if self._is_plain else os.fstat(self._descriptor).st_size
        self._position = offset + {os.SEEK_SET: 0, os.SEEK_CUR: self._position, os.SEEK_END: size}[whence]
        return self._position

    def readinto(self, buffer: Any) -> int:
        view, start = memoryview(buffer).cast("B"), self._position
        count = os.preadv(self._descriptor, [view], start)
        if self._is_plain and start <= END_OF_FILE <= start + count - 8:
            struct.pack_into("<Q", view, END_OF_FILE - start, self._SIZE)
        view[count:] = bytes(len(view) - count)
        self._position += len(view)
        return len(view)


@contextmanager
def reading(source: Path | int) -> Iterator[h5py.File]:
    """Of a path or a descriptor. It takes no lock, and shares nothing with the caller's own handles on the file."""
    if isinstance(source, Path):
        refresh_name(source)
    is_own = isinstance(source, Path)
    with open(source, "rb", buffering=0, closefd=is_own) as raw, h5py.File(_Unbounded(raw.fileno()), "r") as file:
        yield file


def new_file(path: Path, alignment: int = 1) -> h5py.File:
    """With the oldest structures, which have no checksums and no mark for being open."""
    return h5py.File(
        path,
        "w",
        driver="sec2",
        libver="earliest",
        locking=False,
        track_order=False,
        alignment_threshold=1,
        alignment_interval=alignment,
    )


def group(file: h5py.File, name: str) -> h5py.Group:
    parent, _, own = name.rpartition("/")
    if not name or name in file:
        return file[name or "/"]
    return group(file, parent).create_group(own, track_order=False)


def dataset(file: h5py.File, name: str, **options: Any) -> h5py.Dataset:
    parent, _, own = name.rpartition("/")
    return group(file, parent).create_dataset(own, track_order=False, **options)


def reserved(file: h5py.File, name: str, shape: tuple[int, ...], dtype: str | np.dtype) -> h5py.Dataset:
    """Contiguous room, placed now but not written."""
    properties = h5py.h5p.create(h5py.h5p.DATASET_CREATE)
    properties.set_alloc_time(h5py.h5d.ALLOC_TIME_EARLY)
    return dataset(file, name, shape=shape, dtype=dtype, dcpl=properties, fill_time="never")


def with_room(file: h5py.File, name: str, data: np.ndarray, more: int) -> h5py.Dataset:
    """`data`, and unwritten room for `more` items after it."""
    stored = reserved(file, name, (len(data) + more,), data.dtype)
    stored[: len(data)] = data
    return stored


def dtype_of(stored: h5py.Dataset) -> np.dtype:
    return np.dtype("<c16") if stored.dtype == COMPLEX else stored.dtype


def label(item: Any, **attributes: str | int | list[str]) -> None:
    for name, value in attributes.items():
        item.attrs[name] = value if isinstance(value, int) else strings(value)


def strings(text: str | list[str]) -> np.ndarray:
    """Of fixed length, which every HDF5 reader takes."""
    encoded = np.array(
        text.encode(errors="replace") if isinstance(text, str) else [each.encode() for each in text], "S"
    )
    return encoded.astype(h5py.string_dtype("utf-8", max(encoded.itemsize, 1)))


def text(value: Any) -> str:
    return value.decode(errors="replace") if isinstance(value, bytes) else str(value)
