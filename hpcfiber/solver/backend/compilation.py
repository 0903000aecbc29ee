"""Where the kernels' machine code comes from: the cache, or else a process that is started to compile them.

Numba's settings belong to the whole process, and some are fixed at its first use. In a process of their own the
kernels neither depend on the caller's settings nor change them. Only the choice of processor is passed on.
"""

import importlib
import io
import os
import subprocess
import sys
import zipfile
from functools import cache as once
from pathlib import Path

import llvmlite
import numba
import numpy as np
from numba.core.registry import cpu_target

from hpcfiber.model.fiber.nonlinearity import RECORD
from hpcfiber.solver.backend import cache

MachineCode = dict[str, bytes]  # by kernel and argument types

_KERNELS = Path(__file__).with_name("kernels")
_COMPILING_SECONDS = 300.0  # how long to wait for another process to compile; it takes well under a minute
_MARK = b"hpcfiber-kernels:"  # a site's start-up code may print before it
_compiled_here: MachineCode | None = None


def target() -> tuple[str, str]:
    """The processor's name and features, as far as NUMBA_CPU_NAME and NUMBA_CPU_FEATURES leave them."""
    return cpu_target.target_context.codegen().magic_tuple()[1:]


def _settings() -> dict[str, str]:
    processor, features = target()
    return {"NUMBA_CPU_NAME": processor, "NUMBA_CPU_FEATURES": features, "NUMBA_DISABLE_INTEL_SVML": "1"}


def archive_name() -> str:
    """It covers all that decides the machine code, and so not where or when the package was installed."""
    sources = [path.read_bytes() for path in sorted(_KERNELS.glob("*.py"))]
    versions = numba.__version__, llvmlite.__version__, np.__version__
    return f"kernels-{cache.fingerprint(sources, RECORD.descr, versions, _settings())}.zip"


@once
def machine_code() -> MachineCode:
    """A kernel that is not in it compiles as it is defined, and adds itself."""
    if _compiled_here is not None:
        return _compiled_here
    name = archive_name()
    with cache.fetched_or_reserved(name, "compile the kernels", _COMPILING_SECONDS) as archive:
        if archive is None and (archive := _compiled_elsewhere()):
            archive = cache.publish(name, archive)
    return _unzipped(archive) if archive else {}


def _compiled_elsewhere() -> bytes | None:
    """None if Python cannot be started, as in some programs that embed it."""
    environment = {k: v for k, v in os.environ.items() if not k.startswith(("NUMBA_", "PYTHONWARNINGS", "OMP_"))}
    paths = os.pathsep.join([str(_KERNELS.parents[2]), *map(os.path.abspath, sys.path)])
    try:
        ended = subprocess.run(
            [sys.executable or "", "-P", "-c", f"import {__name__} as c; c.write_archive()"],
            env=environment | _settings() | {"PYTHONPATH": paths, "OPENBLAS_NUM_THREADS": "1"},
            cwd=_KERNELS,  # Numba also reads settings from a file in the working folder
            stdin=subprocess.DEVNULL,
            capture_output=True,
            start_new_session=True,  # an interrupt is for the caller to act on
            check=True,
        )
    except (OSError, subprocess.CalledProcessError):
        return None
    return ended.stdout.partition(_MARK)[2]


def compile_here() -> MachineCode:
    """Call this before anything imports the kernels."""
    global _compiled_here
    _compiled_here = {}
    importlib.import_module("hpcfiber.solver.backend.kernels")
    return _compiled_here


def write_archive() -> None:
    with zipfile.ZipFile(content := io.BytesIO(), "w") as archive:
        for name, code in compile_here().items():
            archive.writestr(name, code)
    sys.stdout.buffer.write(_MARK + content.getvalue())


def _unzipped(content: bytes) -> MachineCode:
    with zipfile.ZipFile(io.BytesIO(content)) as archive:
        return {name: archive.read(name) for name in archive.namelist()}
