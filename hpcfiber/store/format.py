"""The names, types and checksums of format 1. Released files must open for ever: change nothing here in place."""

import zlib
from typing import NamedTuple

import numpy as np

NAME = "hpcfiber results"
VERSION = 1

JOB_TEXT = "job/text"
INDEX = "cases/index"
PARAMETERS = "cases/parameters"
STATUS = "cases/status"
RECORDS = "cases/record"
MEASURES = "cases/measures"
NOTES = "cases/notes"
TABLE_INDEX = "tables/index"
TABLE_VALUES = "tables/values"
RUNS = "runs"

STATUSES = ("pending", "done", "failed")
PENDING, DONE, FAILED = range(3)
NOTE_BYTES = 2048
RUN_BYTES = 512
RUN_SLOTS = 1000

INDEX_TYPE = np.dtype([("hash", "S32"), ("start", "<i8"), ("stop", "<i8"), ("shape", "<i8"), ("row", "<i8")])
TABLE_TYPE = np.dtype([("hash", "S24"), ("start", "<i8"), ("points", "<i8"), ("is_complex", "i1")])
RECORD_TYPE = np.dtype(
    [
        ("checksum", "<u4"),
        ("data_checksum", "<u4"),
        ("run_time", "<f8"),
        ("steps", "<i8"),
        ("run", "<i4"),
        ("rank", "<i4"),
        ("note_bytes", "<i8"),
    ]
)


class Entry(NamedTuple):
    """A case's line of the index."""

    hash: bytes
    start: int  # of its text in PARAMETERS
    stop: int
    shape: int  # the group that holds its arrays
    row: int


class Dataset(NamedTuple):
    offset: int | None  # in bytes; None if another program has rewritten the dataset in chunks
    shape: tuple[int, ...]
    dtype: np.dtype

    def position(self, index: tuple[int, ...]) -> int:
        """Where in the file the block with these leading indices begins."""
        assert self.offset is not None
        flat = 0
        for axis, size in enumerate(self.shape):
            flat = flat * size + (index[axis] if axis < len(index) else 0)
        return self.offset + flat * self.dtype.itemsize


class Layout(NamedTuple):
    file_id: str
    datasets: dict[str, Dataset]


def field_name(shape: int) -> str:
    return f"shapes/{shape}/field"


def trace_name(shape: int) -> str:
    return f"shapes/{shape}/trace"


def record_checksum(case_hash: bytes, status: int, record: np.ndarray, measures: np.ndarray, note: bytes) -> int:
    """CRC-32 over all of a case's row but its arrays, which enter through the record's `data_checksum`."""
    return zlib.crc32(b"".join((case_hash, bytes([status]), record.tobytes()[4:], measures.tobytes(), note)))
