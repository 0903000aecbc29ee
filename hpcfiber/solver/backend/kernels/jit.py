"""How kernels are compiled."""

import pickle
from collections.abc import Callable
from typing import Any

import numba
from numba import types
from numba.core import cgutils, serialize
from numba.core.caching import NullCache
from numba.core.compiler import CompileResult
from numba.core.registry import CPUDispatcher
from numba.extending import intrinsic

from hpcfiber.solver.backend.compilation import machine_code

REAL, INDEX, FLAG = types.float64, types.intp, types.boolean
REALS, REAL_ROWS = types.float64[::1], types.float64[:, ::1]
FIELD, FIELDS = types.complex128[::1], types.complex128[:, ::1]
AXIS = types.Array(types.float64, 1, "C", readonly=True)

# Fused multiply-add is allowed, but nothing that assumes finite values: a NaN must come through to be reported.
_OPTIONS: dict[str, Any] = {"nogil": True, "error_model": "numpy", "fastmath": {"contract", "nsz"}}


def kernel(*signatures: tuple, sums: bool = False) -> Callable[[Callable], Any]:
    """A function called from Python, compiled now for these argument types. `sums` lets additions be reordered."""
    options = _OPTIONS | ({"fastmath": _OPTIONS["fastmath"] | {"reassoc"}} if sums else {})

    def define(function: Callable) -> Any:
        # numba.njit would obey the caller's DISABLE_JIT, and its cache needs a folder that the caller can redirect.
        dispatcher = CPUDispatcher(function, targetoptions=options | {"nopython": True})
        dispatcher._cache = _InMemory(f"{function.__module__}.{function.__qualname__}", signatures)
        for signature in signatures:
            dispatcher.compile(signature)
        dispatcher.disable_compile()
        return dispatcher

    return define


class _InMemory(NullCache):
    """What Numba asks for a function's machine code, in place of its files."""

    def __init__(self, name: str, signatures: tuple[tuple, ...]) -> None:
        self._names = {signature: f"{name}-{number}" for number, signature in enumerate(signatures)}

    def load_overload(self, signature: tuple, context: Any) -> Any:
        context.refresh()
        code = machine_code().get(self._names[signature])
        return code and CompileResult._rebuild(context, *pickle.loads(code))

    def save_overload(self, signature: tuple, compiled: Any) -> None:
        assert not compiled.library.has_dynamic_globals, "addresses of this process would be kept"
        machine_code()[self._names[signature]] = serialize.dumps(compiled._reduce())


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
