"""One run at a time on a results file.

These are POSIX locks, which the system drops when their process dies: a killed run cannot block its resume. They are on
a file of their own, since the results file is replaced at times, and closing any descriptor of a file drops its locks.
Rank N locks byte N, and line N of the file names its process. The owner also touches the file each second, which shows
it to nodes that cannot see its lock.
"""

import errno
import fcntl
import os
import socket
import threading
import time
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path

from hpcfiber import nfs
from hpcfiber.errors import ResultsError

_DYING_SECONDS = 2.0  # the ranks of a killed run take a moment to die
_LEASE_SECONDS = 180.0  # a server keeps the locks of a dead node for a while; with NFS, usually 90 s
_TOUCH_SECONDS = 1.0
_LOCAL_LOCKS = {"nolock", "local_lock=all", "local_lock=posix", "localflock", "localflocks"}  # NFS, Lustre, GFS2, OCFS2

# A process's own locks never keep its other threads out.
_claims: dict[str, "RunLock"] = {}
os.register_at_fork(after_in_child=_claims.clear)


def this_process() -> str:
    return f"process {os.getpid()} on {socket.gethostname()}"


class RunLock:
    def __init__(self, results_path: Path) -> None:
        self._results_path = results_path
        self.path = results_path.with_name(f"{results_path.name}.lock")
        self._name = os.path.realpath(self.path)
        self._descriptor: int | None = None
        self._toucher: threading.Thread | None = None  # only the owner has one
        self._is_released = threading.Event()

    def acquire(self, say: Callable[[str], None], check_stop: Callable[[], None]) -> bool:
        """Take the file for this run. Return False if its file system has no locks that all nodes see."""
        if _claims.setdefault(self._name, self) is not self:
            raise self._in_use(f"another thread of {this_process()}")
        self._watch_for_unseen_run(check_stop)
        has_locks = self._wait_to_own(say, check_stop) and not _LOCAL_LOCKS & nfs.mount_of(self.path).options
        if not has_locks:
            time.sleep(_TOUCH_SECONDS)  # of runs that began together, the last to list itself goes on
            assert self._descriptor is not None
            listed = os.pread(self._descriptor, 512, 0).decode(errors="replace").partition("\n")[0]
            if listed not in ("", this_process()):
                self._disown()
                raise self._in_use(f"the run of {listed}")
        nfs.refresh_name(self._results_path)  # the last run may have made or replaced it from another node
        return has_locks

    def _watch_for_unseen_run(self, check_stop: Callable[[], None]) -> None:
        """A lock file that names another node is that of a live run, or was left by one that was killed."""
        sightings = []
        for _ in range(4):
            nfs.refresh_name(self.path)
            try:
                with open(self.path, errors="replace") as file:
                    owner, touched = file.readline().strip(), os.fstat(file.fileno()).st_mtime_ns
            except OSError:
                return
            if not owner or owner.endswith(f" on {socket.gethostname()}"):
                return
            sightings.append(touched)
            check_stop()
            time.sleep(0.75 * _TOUCH_SECONDS)
        if sightings[-1] != sightings[1]:
            raise self._in_use(f"the run of {owner}")

    def _wait_to_own(self, say: Callable[[str], None], check_stop: Callable[[], None]) -> bool:
        began, first_seen = time.monotonic(), None
        has_announced = False
        while (has_locks := self._try_to_own()) is None:
            holder, touched = self._holder()
            waited = time.monotonic() - began
            if waited < _DYING_SECONDS:
                first_seen = touched
            elif holder and (touched != first_seen or holder.endswith(f" on {socket.gethostname()}")):
                raise self._in_use(f"the run of {holder}")
            elif waited > _LEASE_SECONDS:
                raise self._in_use(f"{holder or 'another process'}, which has shown no sign of life for {waited:.0f} s")
            elif waited > _DYING_SECONDS + 3 * _TOUCH_SECONDS and not has_announced:
                has_announced = True
                say(
                    f"Waiting up to {_LEASE_SECONDS:.0f} s for {self.path}, which is locked by "
                    f"{holder or 'another process'}. If that node has died, the file server will release the lock."
                )
            check_stop()
            time.sleep(0.05 if waited < _DYING_SECONDS else 0.5)
        return has_locks

    def _in_use(self, user: str) -> ResultsError:
        return ResultsError(
            f"{self._results_path} is in use by {user}; wait for it to end, stop it, or write to another file."
        )

    def _try_to_own(self) -> bool | None:
        """None if the lock is held; else whether there are locks here."""
        nfs.refresh_name(self.path)
        descriptor = os.open(self.path, os.O_RDWR | os.O_CREAT, 0o666)
        try:
            fcntl.lockf(descriptor, fcntl.LOCK_EX | fcntl.LOCK_NB)
            # The last run may have removed the file between our opening and our locking it.
            nfs.refresh_name(self.path)
            if os.path.samestat(os.fstat(descriptor), os.stat(self.path)):
                fcntl.lockf(descriptor, fcntl.LOCK_UN, 0, 1)
                self._own(descriptor)
                return True
        except OSError as error:
            if error.errno not in (errno.EACCES, errno.EAGAIN, errno.ENOENT, errno.ESTALE):
                self._own(descriptor)
                return False
        os.close(descriptor)
        return None

    def _holder(self) -> tuple[str | None, int | None]:
        """The first listed process that still has its lock, and when the file was last touched."""
        with suppress(OSError), open(self.path, "r+", errors="replace") as file:
            touched = os.fstat(file.fileno()).st_mtime_ns
            for rank, process in enumerate(file.read().splitlines()):
                if _is_locked(file.fileno(), rank):
                    return process, touched
            return None, touched
        return None, None

    def is_seen_as_held(self) -> bool:
        """For a process that has not joined: whether it can see the owner's lock."""
        nfs.refresh_name(self.path)
        return self._holder()[0] is not None

    def _own(self, descriptor: int) -> None:
        self._descriptor = descriptor
        self.list_ranks([this_process()])
        self._toucher = threading.Thread(target=self._keep_touching, args=(descriptor,), daemon=True)
        self._toucher.start()

    def _keep_touching(self, descriptor: int) -> None:
        """So that another node can tell a live run from a dead one whose locks the server still keeps."""
        while not self._is_released.wait(_TOUCH_SECONDS):
            with suppress(OSError):
                os.utime(descriptor)

    def list_ranks(self, processes: list[str]) -> None:
        assert self._descriptor is not None
        with suppress(OSError):
            size = os.pwrite(self._descriptor, "".join(f"{each}\n" for each in processes).encode(), 0)
            os.ftruncate(self._descriptor, size)
            os.fsync(self._descriptor)

    def join(self, rank: int) -> None:
        """For the other ranks: should they outlive the owner, they still keep a second run out."""
        with suppress(OSError):
            self._descriptor = os.open(self.path, os.O_RDONLY)
            fcntl.lockf(self._descriptor, fcntl.LOCK_SH | fcntl.LOCK_NB, 1, rank)

    def _disown(self) -> None:
        if self._toucher:
            self._is_released.set()
            self._toucher.join()
        self._toucher = None

    def release(self) -> None:
        if self._toucher:
            self._disown()
            with suppress(OSError):
                self.path.unlink()
        if self._descriptor is not None:
            with suppress(OSError):  # on NFS, closing reports an earlier write to a full disk
                os.close(self._descriptor)
        self._descriptor = None
        if _claims.get(self._name) is self:
            del _claims[self._name]


def _is_locked(descriptor: int, byte: int) -> bool:
    try:
        fcntl.lockf(descriptor, fcntl.LOCK_EX | fcntl.LOCK_NB, 1, byte)
        fcntl.lockf(descriptor, fcntl.LOCK_UN, 1, byte)
    except OSError as error:
        return error.errno in (errno.EACCES, errno.EAGAIN)
    return False
