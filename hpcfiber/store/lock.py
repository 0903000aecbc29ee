"""One run at a time on a results file.

These are POSIX locks, which the system drops when their process dies: a killed run cannot block its resume. They are on
a file of their own, since the results file is replaced at times, and closing any descriptor of a file drops its locks.
"""

import errno
import fcntl
import os
import socket
import time
from contextlib import suppress
from pathlib import Path

from hpcfiber.errors import ResultsError

_OWNER, _WRITERS = 0, 1  # the byte that each lock covers
_PATIENCE = 2.0  # s; the ranks of a killed run take a moment to die


class RunLock:
    def __init__(self, results_path: Path) -> None:
        self._results_path = results_path
        self.path = results_path.with_name(f"{results_path.name}.lock")
        self._descriptor: int | None = None
        self._is_owner = False

    def acquire(self) -> bool:
        """Take the file for this run. Return False if its file system has no locks."""
        deadline = time.monotonic() + _PATIENCE
        while True:
            descriptor = os.open(self.path, os.O_RDWR | os.O_CREAT, 0o666)
            try:
                fcntl.lockf(descriptor, fcntl.LOCK_EX | fcntl.LOCK_NB, 2, _OWNER)
                # The last run may have removed the file between our opening and our locking it.
                if os.path.samestat(os.fstat(descriptor), os.stat(self.path)):
                    fcntl.lockf(descriptor, fcntl.LOCK_UN, 1, _WRITERS)
                    self._own(descriptor)
                    return True
            except OSError as error:
                if error.errno not in (errno.EACCES, errno.EAGAIN, errno.ENOENT):
                    self._own(descriptor)
                    return False
            holder = os.pread(descriptor, 200, 0).decode(errors="replace").strip() or "another process"
            os.close(descriptor)
            if time.monotonic() > deadline:
                raise ResultsError(
                    f"{self._results_path} is in use by the run of {holder}; wait for it to end, stop it, "
                    "or write to another file."
                )
            time.sleep(0.05)

    def _own(self, descriptor: int) -> None:
        self._descriptor, self._is_owner = descriptor, True
        with suppress(OSError):
            os.ftruncate(descriptor, 0)
            os.write(descriptor, f"process {os.getpid()} on {socket.gethostname()}\n".encode())

    def join(self) -> None:
        """For the other ranks: should they outlive the owner, they still keep a second run out."""
        with suppress(OSError):
            self._descriptor = os.open(self.path, os.O_RDONLY)
            fcntl.lockf(self._descriptor, fcntl.LOCK_SH | fcntl.LOCK_NB, 1, _WRITERS)

    def release(self) -> None:
        if self._is_owner:
            self.path.unlink(missing_ok=True)
        if self._descriptor is not None:
            os.close(self._descriptor)
        self._descriptor, self._is_owner = None, False
