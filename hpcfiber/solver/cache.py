"""The folder for compiled kernels and FFT plans, shared safely by any number of processes."""

import atexit
import fcntl
import hashlib
import os
import shutil
import sys
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from functools import cache
from pathlib import Path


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
            tempfile.TemporaryFile(dir=root / name).close()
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


@contextmanager
def made_once(product: Path) -> Iterator[bool]:
    """Yield True to the one process that is to make `product`. The others wait until it exists, and get False."""
    if not product.exists():
        with open(f"{product}.lock", "a") as lock:
            with suppress(OSError):  # without locks the work is done twice, but each write is still atomic
                fcntl.lockf(lock, fcntl.LOCK_EX)
            if not product.exists():
                yield True
                return
    yield False


def store(product: Path, content: bytes) -> None:
    """Write atomically. A cache that cannot be written only costs time, so that is no error."""
    with suppress(OSError):
        with tempfile.NamedTemporaryFile(dir=product.parent, delete=False) as draft:
            draft.write(content)
        os.replace(draft.name, product)
