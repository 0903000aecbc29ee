"""Keeping other HDF5 programs from writing while the file grows or is replaced. Readers stay welcome.

The HDF5 library takes an exclusive `flock` on a file that it opens for writing, and a shared one for reading.
"""

import fcntl
import os
from contextlib import suppress
from pathlib import Path

from hpcfiber.errors import ResultsError


class WriteBar:
    def __init__(self, path: Path) -> None:
        self._path = path
        self._descriptor: int | None = None

    def put_up(self) -> None:
        """On the file that now has the name."""
        self.take_down()
        self._descriptor = os.open(self._path, os.O_RDONLY)
        try:
            fcntl.flock(self._descriptor, fcntl.LOCK_SH | fcntl.LOCK_NB)
        except BlockingIOError:
            raise ResultsError(
                f'{self._path} is open for writing in another program or notebook, as with h5py\'s modes "a" and "r+"; '
                'close it there, or open it with "r".'
            ) from None
        except OSError:
            pass  # a file system without such locks

    def take_down(self) -> None:
        if self._descriptor is not None:
            with suppress(OSError):
                fcntl.flock(self._descriptor, fcntl.LOCK_UN)  # a forked child may share the descriptor
            os.close(self._descriptor)
        self._descriptor = None
