"""Interchangeable ways to put bytes into a file that is already laid out. Each process writes on its own."""

import os
import shutil
import tempfile
from abc import ABC, abstractmethod
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import h5py
import numpy as np

from hpcfiber.errors import InputError
from hpcfiber.store.format import Layout

_MOST_BYTES = 2**30  # in one call; MPI counts are 32-bit


class WriteError(Exception):
    """The file system refused a write. What was finished before is safe."""


def choose_writer(wanted: str, has_mpi: bool) -> str:
    """The writer for "auto", "mpio" or "offsets"; without any MPI library, "posix"."""
    has_mpio = has_mpi and h5py.get_config().mpi
    if wanted == "mpio" and not has_mpio:
        raise InputError(
            "--writer mpio needs h5py built for MPI, and this one is serial; use --writer offsets, which gives the "
            "same file, or build h5py against parallel HDF5."
        )
    if not has_mpi:
        return "posix"
    return "mpio" if has_mpio and wanted != "offsets" else "offsets"


def open_writer(name: str, path: Path, layout: Layout, comm: Any) -> "Writer":
    """Every rank of `comm` must call this, and then `close`."""
    if name == "posix":
        return PosixWriter(path, layout)
    return MpioWriter(path, layout, comm) if name == "mpio" else OffsetWriter(path, layout)


class Writer(ABC):
    def __init__(self, path: Path, layout: Layout) -> None:
        self.path, self.layout = path, layout

    def write(self, name: str, index: tuple[int, ...], blocks: np.ndarray) -> None:
        """Write contiguous `blocks` along the last of the leading indices."""
        try:
            self._write(name, index, blocks)
        except (OSError, RuntimeError) as error:  # MPI's errors are RuntimeErrors
            raise write_error(self.path, error) from error

    def sync(self) -> None:
        """Return once this process's writes have reached the storage. No other rank takes part."""
        try:
            self._sync()
        except (OSError, RuntimeError) as error:
            raise write_error(self.path, error) from error

    def _write(self, name: str, index: tuple[int, ...], blocks: np.ndarray) -> None:
        unwritten, position = blocks.reshape(-1).view(np.uint8), self.layout.datasets[name].position(index)
        while len(unwritten):
            count = self._write_at(position, unwritten[:_MOST_BYTES])
            if count <= 0:
                raise OSError("a write was cut short")
            unwritten, position = unwritten[count:], position + count

    def _write_at(self, position: int, data: np.ndarray) -> int:
        raise NotImplementedError

    @abstractmethod
    def _sync(self) -> None: ...

    @abstractmethod
    def close(self) -> None: ...


class PosixWriter(Writer):
    """For one process that has the file to itself."""

    def __init__(self, path: Path, layout: Layout) -> None:
        super().__init__(path, layout)
        self._descriptor = os.open(path, os.O_WRONLY)

    def _write_at(self, position: int, data: np.ndarray) -> int:
        return os.pwrite(self._descriptor, data.data, position)

    def _sync(self) -> None:
        os.fsync(self._descriptor)

    def close(self) -> None:
        os.close(self._descriptor)


class OffsetWriter(Writer):
    """MPI-IO at the datasets' offsets. Each rank opens the file alone, because MPI_File_sync is collective."""

    def __init__(self, path: Path, layout: Layout) -> None:
        from mpi4py import MPI

        super().__init__(path, layout)
        self._status = MPI.Status()
        with _name_for_mpi(path) as name:
            self._file = MPI.File.Open(MPI.COMM_SELF, name, MPI.MODE_RDWR)

    def _write_at(self, position: int, data: np.ndarray) -> int:
        self._file.Write_at(position, data, self._status)
        return self._status.Get_count()  # a full disk may show only here

    def _sync(self) -> None:
        self._file.Sync()

    def close(self) -> None:
        self._file.Close()


class MpioWriter(PosixWriter):
    """h5py's mpio driver. HDF5's flush is collective, but raw data is not buffered, so fsync does instead."""

    def __init__(self, path: Path, layout: Layout, comm: Any) -> None:
        super().__init__(path, layout)
        with _name_for_mpi(path) as name:
            self._file = h5py.File(name, "r+", driver="mpio", comm=comm, libver="earliest")
        self._datasets = {name: self._file[name] for name in layout.datasets}

    def _write(self, name: str, index: tuple[int, ...], blocks: np.ndarray) -> None:
        dataset = self._datasets[name].id
        count = (1,) * (len(index) - 1) + blocks.shape
        place = dataset.get_space()
        place.select_hyperslab(index + (0,) * (len(count) - len(index)), count)
        dataset.write(h5py.h5s.create_simple(count), place, blocks, dataset.get_type())

    def close(self) -> None:
        self._file.close()
        super().close()


@contextmanager
def _name_for_mpi(path: Path) -> Iterator[str]:
    """MPI-IO reads what stands before a colon as the name of a file system, so such a path is opened by a link."""
    if ":" not in str(path):
        yield str(path)
        return
    with tempfile.TemporaryDirectory() as folder:
        link = Path(folder) / "results.h5"
        link.symlink_to(path.absolute())
        yield str(link)


def write_error(path: Path, error: Exception) -> WriteError:
    try:
        is_full = shutil.disk_usage(path.parent).free < 2**20
    except OSError:
        is_full = False
    cause = "the disk is full" if is_full else getattr(error, "strerror", None) or str(error).partition("\n")[0]
    return WriteError(f"Cannot write {path}: {cause}.")
