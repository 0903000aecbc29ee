"""The folder for compiled kernels and FFT plans, shared safely by any number of processes and nodes.

It may be deleted, fill up or fail at any moment. That costs time, and is never an error.
"""

import atexit
import fcntl
import hashlib
import os
import shutil
import sys
import tempfile
import time
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from functools import cache
from pathlib import Path
from typing import IO

_DIGEST_BYTES = 32  # each file begins with the SHA-256 of the rest


@cache
def machine_folder() -> Path:
    """A writable folder for this kind of processor. A read-only home falls back on the temporary folder."""
    from llvmlite import binding

    processor = binding.get_host_cpu_name()
    name = f"{processor}-{fingerprint(binding.get_host_cpu_features().flatten())}"
    for root, is_public in _roots():
        with suppress(OSError):
            root.mkdir(mode=0o700, parents=True, exist_ok=True)
            if is_public and root.lstat().st_uid != os.getuid():
                continue  # the cache holds code, so another user's folder cannot be trusted
            (root / name).mkdir(exist_ok=True)
            if os.access(root / name, os.W_OK):
                return root / name
    private = tempfile.mkdtemp(prefix="hpcfiber-")
    atexit.register(shutil.rmtree, private, ignore_errors=True)
    return Path(private)


def _roots() -> Iterator[tuple[Path, bool]]:
    if chosen := os.environ.get("HPCFIBER_CACHE_DIR"):
        yield Path(chosen), False
    home_cache = Path(os.environ.get("XDG_CACHE_HOME") or os.path.expanduser("~/.cache"))
    if home_cache.is_absolute():
        yield home_cache / "hpcfiber", False
    yield Path(tempfile.gettempdir()) / f"hpcfiber-{os.getuid()}", True


def fingerprint(*parts: object) -> str:
    return hashlib.sha256(repr((sys.version_info[:2], parts)).encode()).hexdigest()[:12]


def fetch(name: str) -> bytes | None:
    """What the cache holds under this name, unless that is missing, unreadable or damaged."""
    path = machine_folder() / name
    with suppress(OSError):
        # NFS remembers that a name was missing until its folder is opened.
        os.close(os.open(path.parent, os.O_RDONLY))
        stored = path.read_bytes()
        if stored[:_DIGEST_BYTES] == hashlib.sha256(stored[_DIGEST_BYTES:]).digest():
            return stored[_DIGEST_BYTES:]
        path.unlink()
    return None


def publish(name: str, content: bytes) -> bytes:
    """Store `content` unless another process was first, and return what all processes are to use."""
    path = machine_folder() / name
    with suppress(OSError), tempfile.TemporaryDirectory(dir=path.parent) as folder:
        draft = Path(folder, name)
        draft.write_bytes(hashlib.sha256(content).digest() + content)
        try:
            os.link(draft, path)  # unlike a rename, this fails if the name is taken, on NFS too
        except FileExistsError:
            return fetch(name) or content
        except OSError:
            os.replace(draft, path)  # a file system without hard links
    return content


@contextmanager
def fetched_or_reserved(name: str, activity: str, patience: float) -> Iterator[bytes | None]:
    """Yield what the cache holds; or None to the one process that is to make and publish it, while the others wait.

    After `patience` seconds, or without locks, several may make it. That costs only time.
    """
    with ExitStack() as held:
        if (content := fetch(name)) is None:
            with suppress(OSError):
                machine_folder().mkdir(mode=0o700, parents=True, exist_ok=True)
                lock = held.enter_context(open(machine_folder() / f"{name}.lock", "a"))
                _wait_for_lock(lock, name, activity, patience)
            if (content := fetch(name)) is not None:
                held.close()
        yield content


def _wait_for_lock(lock: IO, name: str, activity: str, patience: float) -> None:
    began, has_announced = time.monotonic(), False
    while (waited := time.monotonic() - began) < patience and fetch(name) is None:
        with suppress(BlockingIOError, PermissionError):
            fcntl.lockf(lock, fcntl.LOCK_EX | fcntl.LOCK_NB)
            return
        if waited > patience / 4 and not has_announced:
            has_announced = True
            notice = f"hpcfiber: waiting up to {patience:.0f} s for another process to {activity} ({lock.name})."
            print(notice, file=sys.stderr, flush=True)
        time.sleep(min(0.01 + waited / 10, 1.0))
