"""The dataset `fields`, which holds the snapshots of the cases that choose their own grid, and grows as they finish.

It is contiguous and lies last in the file, so growing it means changing two things: the end of the file in the
superblock, and the dataset's length in its header. The HDF5 library cannot do that to a contiguous dataset, and could
not grow a chunked one safely against a crash. Both are plain numbers at fixed places, without checksums, in versions 0
and 1 of those structures in the HDF5 File Format Specification. They are changed in an order that leaves a valid file
after every single write.
"""

import os
import struct
from collections.abc import Callable, Iterable
from pathlib import Path
from typing import NamedTuple

import numpy as np

from hpcfiber.store import format as fmt
from hpcfiber.store.writers import Writer

SECTOR = 512  # the header lies within one, which a disk writes whole or not at all
_PAGE = 4096
_ITEM = 16
_END_OF_FILE = 40  # its place in the superblock
_DATASPACE, _LAYOUT = 1, 8  # types of message in a header
_LEAST_GROWTH = 2**16  # items


class _Header(NamedTuple):
    """The places, within the header's first sector, of the dataset's lengths (present and largest) and address."""

    lengths: list[int]
    address: int  # its size in bytes follows


def _parse(sector: bytes) -> _Header | None:
    if sector[0] != 1:
        return None
    lengths, address, place = [], None, 16
    while place + 8 <= min(16 + struct.unpack_from("<I", sector, 8)[0], SECTOR):
        kind, size = struct.unpack_from("<HH", sector, place)
        content = sector[place + 8 : place + 8 + size]
        if kind == _DATASPACE and content[:2] == b"\x01\x01":
            lengths = [place + 16 + 8 * which for which in range(1 + (content[2] & 1))]
        elif kind == _LAYOUT and content[:2] == b"\x03\x01" and len(content) >= 18:
            address = place + 10
        place += 8 + size
    return _Header(lengths, address) if lengths and address else None


def _resized(sector: bytes, address: int, items: int) -> np.ndarray:
    header, changed = _parse(sector), bytearray(sector)
    assert header
    for place in header.lengths:
        struct.pack_into("<Q", changed, place, items)
    struct.pack_into("<QQ", changed, header.address, address, items * _ITEM)
    return np.frombuffer(changed, np.uint8)[: max(header.lengths[-1] + 8, header.address + 16)]


def place_last(path: Path, header_at: int) -> None:
    """In a new file that HDF5 has closed, give the dataset, which has no room yet, its first item at the very end."""
    with path.open("r+b") as file:
        address = -(-file.seek(0, os.SEEK_END) // _PAGE) * _PAGE
        file.truncate(address + _ITEM)
        os.pwrite(file.fileno(), _resized(os.pread(file.fileno(), SECTOR, header_at), address, 1).data, header_at)
        os.pwrite(file.fileno(), struct.pack("<Q", address + _ITEM), _END_OF_FILE)


def can_grow(layout: fmt.Layout, read: Callable[[int, int], bytes]) -> bool:
    """False if another program has rewritten the file, or added to it. `read` takes a position and a size."""
    dataset = layout.datasets[fmt.FIELDS]
    if dataset.offset is None or layout.fields_header % SECTOR or read(8, 1) != b"\0":
        return False
    end, (file_end,) = dataset.position(dataset.shape), struct.unpack("<Q", read(_END_OF_FILE, 8))
    # A crash between the two changes leaves empty room after the dataset.
    is_last = file_end == end or (
        file_end % _PAGE == 0
        and not any(read(at, min(2**20, file_end - at)).strip(b"\0") for at in range(end, file_end, 2**20))
    )
    return is_last and _parse(read(layout.fields_header, SECTOR)) is not None


class FieldHeap:
    """Hands out room, for the one process that may. `taken` has the start and size of all that is in use."""

    def __init__(self, writer: Writer, taken: Iterable[tuple[int, int]]) -> None:
        self._writer, self._header_at = writer, writer.layout.fields_header
        self._address = writer.layout.datasets[fmt.FIELDS].position((0,))
        self._sector = writer.read_at(self._header_at, SECTOR)
        header = _parse(self._sector)
        assert header
        self._capacity: int = struct.unpack_from("<Q", self._sector, header.lengths[0])[0]
        self._gaps: list[list[int]] = []  # left by cases that a crash cut off
        self._top = 0
        for start, size in sorted(taken):
            if start > self._top:
                self._gaps.append([self._top, start - self._top])
            self._top = max(self._top, start + size)

    def allocate(self, size: int) -> int:
        for gap in self._gaps:
            if size <= gap[1]:
                gap[:] = gap[0] + size, gap[1] - size
                return gap[0] - size
        if self._top + size > self._capacity:
            self._grow(self._top + size + max(self._top // 8, _LEAST_GROWTH))
        self._top += size
        return self._top - size

    def _grow(self, items: int) -> None:
        items += -items % (_PAGE // _ITEM)
        end = self._address + items * _ITEM
        self._write(end - 1, np.zeros(1, np.uint8))
        self._write(_END_OF_FILE, np.array([end], "<u8"))
        self._write(self._header_at, _resized(self._sector, self._address, items))
        self._capacity = items

    def trim(self) -> None:
        """Give back the room that was taken ahead of need."""
        items = max(self._top, 1)  # the HDF5 tools fail on an empty dataset
        end = self._address + items * _ITEM
        if items < self._capacity:
            self._write(self._header_at, _resized(self._sector, self._address, items))
            self._write(_END_OF_FILE, np.array([end], "<u8"))
            self._writer.truncate(end)
            self._capacity = items

    def _write(self, position: int, data: np.ndarray) -> None:
        self._writer.write_at(position, data)
        self._writer.sync()
