"""Which MPI library is installed, and how Slurm must start it. MPI itself is not started."""

import os
import re
import subprocess
import warnings
from contextlib import suppress
from typing import NamedTuple


class Library(NamedTuple):
    name: str
    build: str  # its own account of how it was built


def find_library() -> Library | None:
    """Only for a process that is ours, or is about to start MPI: after this, importing mpi4py.MPI starts nothing."""
    import mpi4py

    callers_settings = dict(vars(mpi4py.rc))  # they are read once, by the import
    mpi4py.rc.initialize = False
    mpi4py.rc.finalize = True
    try:
        with warnings.catch_warnings():
            warnings.filterwarnings("ignore", "suspicious MPI execution")  # World.start says it once, with the remedy
            from mpi4py import MPI
    except (ImportError, RuntimeError):
        return None
    finally:
        vars(mpi4py.rc).clear()
        vars(mpi4py.rc).update(callers_settings)
    vendor, version = MPI.get_vendor()
    return Library(f"{vendor} {'.'.join(map(str, version))}", MPI.Get_library_version())


def suitable_plugins(library: Library) -> list[str]:
    """The values of `srun --mpi=` that can start this library, the best first. Empty if the library is unknown."""
    if "Open MPI" in library.name:
        return ["pmix"]
    if "CRAY MPICH" in library.build:
        return ["cray_shasta", "none", "pmi2"]  # before the Shasta systems, Cray's own PMI needed no plugin
    if "Intel" in library.name:
        client = os.path.basename(os.environ.get("I_MPI_PMI_LIBRARY", "libpmi2"))
        return ["pmix"] if "pmix" in client else ["pmi2"] if "pmi2" in client else ["none", "pmi2"]
    if re.search(r"--with-pmix|--with-pmi(lib)?=pmix", library.build):
        return ["pmix", "pmi2"]
    return ["pmi2"] if "MPICH" in library.name or "MVAPICH" in library.name else []


def slurm_plugin(library: Library | None) -> str:
    """The value for `srun --mpi=`: the user's own choice, else the site's default unless it cannot start `library`."""
    if chosen := os.environ.get("SLURM_MPI_TYPE"):
        return chosen
    suitable = suitable_plugins(library) if library else []
    default = re.search(r"^MpiDefault\s*=\s*(\w+)", _slurm_says("scontrol", "show", "config"), re.MULTILINE)
    if default and default[1] != "none" and (not suitable or default[1].partition("_v")[0] in suitable):
        return default[1]
    offered = re.findall(r"\w+", _slurm_says("srun", "--mpi=list"))
    return next((each for each in suitable if each in offered), suitable[0] if suitable else "pmi2")


def _slurm_says(*command: str) -> str:
    with suppress(OSError, subprocess.TimeoutExpired):
        ended = subprocess.run(command, capture_output=True, text=True, timeout=20, stdin=subprocess.DEVNULL)
        return ended.stdout + ended.stderr
    return ""
