"""How kernels are compiled, and where the result is kept."""

import io
import os
import tempfile
import zipfile
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import numba
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic

from hpcfiber.model.fiber import nonlinearity
from hpcfiber.solver import cache

REAL, INDEX, FLAG = types.float64, types.intp, types.boolean
REALS, REAL_ROWS = types.float64[::1], types.float64[:, ::1]
FIELD, FIELDS = types.complex128[::1], types.complex128[:, ::1]
AXIS = types.Array(types.float64, 1, "C", readonly=True)

# Fused multiply-add is allowed, but nothing that assumes finite values: a NaN must come through to be reported.
_OPTIONS: dict[str, Any] = {"nogil": True, "error_model": "numpy", "fastmath": {"contract", "nsz"}}
_COMPILING_SECONDS = 300.0  # how long to wait for another process to compile; it takes well under a minute


def kernel(*signatures: tuple, sums: bool = False) -> Callable[[Callable], Any]:
    """A function called from Python, compiled now for these argument types. `sums` lets additions be reordered."""
    options = _OPTIONS | ({"fastmath": _OPTIONS["fastmath"] | {"reassoc"}} if sums else {})
    return numba.njit(list(signatures), cache=True, **options)


def loop(function: Callable) -> Any:
    """One vectorised loop of a kernel."""
    return numba.njit(no_cpython_wrapper=True, no_cfunc_wrapper=True, **_OPTIONS)(function)


def scalar(function: Callable) -> Any:
    """Arithmetic on single values. It is always inlined, since a call would keep the loop from being vectorised."""
    return numba.njit(forceinline=True, no_cpython_wrapper=True, no_cfunc_wrapper=True, **_OPTIONS)(function)


def on_lanes(function: Callable) -> Any:
    """Like `scalar`. It counts no references to its arrays, since those calls would push the lanes out of registers."""
    return numba.njit(forceinline=True, no_cpython_wrapper=True, no_cfunc_wrapper=True, _nrt=False, **_OPTIONS)(
        function
    )


@intrinsic
def use_full_vector_width(_context: Any) -> Any:
    """Call first in a loop's function. LLVM otherwise keeps to 256 bits on Intel processors that have 512."""

    def emit(context: Any, builder: Any, _signature: Any, _arguments: Any) -> Any:
        set.add(builder.function.attributes, '"prefer-vector-width"="512"')  # llvmlite's own add() knows no such name
        return context.get_dummy_value()

    return types.none(), emit


@intrinsic(prefer_literal=True)
def stack_doubles(_context: Any, count: Any) -> Any:
    """A pointer to scratch on the stack: no allocation, and each thread has its own."""

    def emit(context: Any, builder: Any, _signature: Any, _arguments: Any) -> Any:
        pointer = cgutils.alloca_once(builder, context.get_value_type(REAL), size=count.literal_value)
        pointer.align = 64
        return pointer

    return types.CPointer(REAL)(count), emit


@contextmanager
def shared_cache() -> Iterator[None]:
    """Kernels defined inside come from our cache, and only one process at a time compiles them.

    Numba reads and writes many small files, so it gets a private folder, and the shared cache holds one archive of it.
    """
    # Numba goes by the path and time of a kernel's own file alone, so the archive's name covers all that is compiled.
    paths = *sorted(Path(__file__).parent.glob("*.py")), Path(nonlinearity.__file__)
    sources = [(str(path), path.stat().st_mtime, path.read_bytes()) for path in paths]
    settings = sorted(item for item in os.environ.items() if item[0].startswith("NUMBA_"))
    name = f"kernels-{cache.fingerprint(sources, numba.__version__, settings)}.zip"
    with (
        cache.fetched_or_reserved(name, "compile the kernels", _COMPILING_SECONDS) as archive,
        tempfile.TemporaryDirectory(prefix="hpcfiber-", ignore_cleanup_errors=True) as folder,
    ):
        if archive:
            zipfile.ZipFile(io.BytesIO(archive)).extractall(folder)
        callers_folder, numba.config.CACHE_DIR = numba.config.CACHE_DIR, folder
        try:
            yield
        finally:
            numba.config.CACHE_DIR = callers_folder
        if not archive:
            cache.publish(name, _zipped(Path(folder)))


def _zipped(folder: Path) -> bytes:
    with zipfile.ZipFile(content := io.BytesIO(), "w") as archive:
        for path in folder.rglob("*"):
            archive.write(path, path.relative_to(folder))
    return content.getvalue()
